"""Tables and transactions: the only code that speaks SQL."""
