"""A quasi-Newton method, for tall tables."""
