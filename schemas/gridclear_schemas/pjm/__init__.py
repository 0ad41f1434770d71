"""PJM's capacity market: cases and results."""
