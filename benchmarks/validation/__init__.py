"""The simulations behind docs/validation.md and docs/outliers.md."""
