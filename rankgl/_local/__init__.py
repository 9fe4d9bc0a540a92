"""The quadratic model around a fit."""
