"""Measuring what a call allocates."""

import tracemalloc


def peak_bytes(call):
    """The call's result, and its peak allocation."""
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
