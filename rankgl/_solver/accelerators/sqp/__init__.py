"""Sequential quadratic programming, for wide paths with groups."""
