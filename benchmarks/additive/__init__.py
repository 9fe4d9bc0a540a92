"""The additive model on real tables beside boosting, and on simulations."""
