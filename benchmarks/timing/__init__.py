"""The timings behind docs/performance.md and docs/large-data.md."""
