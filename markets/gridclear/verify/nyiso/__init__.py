"""The checkers of NYISO's results."""
