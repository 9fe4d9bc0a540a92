"""The error rates, coverage and power of ``group_tests``, beside those of least squares."""
