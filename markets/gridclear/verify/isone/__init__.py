"""The checkers of ISO New England's results."""
