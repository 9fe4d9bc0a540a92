"""Checks that a change broke nothing: hashes of fits, and hard problems against Clarabel."""
