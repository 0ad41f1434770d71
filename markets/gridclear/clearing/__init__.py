"""Clearing against demand curves in nested zones. Quantities and prices are scaled integers."""
