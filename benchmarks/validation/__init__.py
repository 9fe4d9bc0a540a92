"""Checks that the second stages, the simulated alpha and the defaults behave as stated."""
