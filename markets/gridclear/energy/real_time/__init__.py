"""A day-ahead market, then a rolling dispatch on what really happened, settled twice."""
