"""The case as arrays and programs: what every later stage shares."""
