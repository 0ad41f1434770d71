"""Linear and integer programs, their solver, and column generation. Nothing here knows a market."""
