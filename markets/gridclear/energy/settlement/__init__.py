"""Awards, money and the result."""
