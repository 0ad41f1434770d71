"""Sweeps: any case, run over a grid or seeded draws."""
