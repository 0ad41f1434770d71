"""The checker of the energy market."""
