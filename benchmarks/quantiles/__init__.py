"""The time of exact quantile fits on tall tables."""
