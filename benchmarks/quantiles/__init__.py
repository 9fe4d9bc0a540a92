"""Quantile fits beside their peers, and the predictive distribution beside CatBoost's."""
