"""Section 4 of the paper, rerun against its rivals. ``python -m benchmarks.reproduce --help``."""
