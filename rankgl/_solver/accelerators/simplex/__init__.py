"""The simplex method, for the lasso."""
