"""PJM's capacity market."""
