"""The timings behind docs/results/speed.md."""
