"""The checkers of PJM's capacity market."""
