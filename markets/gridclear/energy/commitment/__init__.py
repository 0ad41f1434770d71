"""Which units run, and at what output."""
