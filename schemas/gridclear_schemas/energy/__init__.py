"""Cases and results of the energy market."""
