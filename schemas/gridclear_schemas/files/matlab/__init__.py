"""As much of MATLAB as case files use: tables, arithmetic on them, and a plain `if`. Nothing is ever executed."""
