"""The independent checkers. Each sees only a case and its result, and shares no code with the rules."""
