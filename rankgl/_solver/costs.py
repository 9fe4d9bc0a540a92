"""Rough prices of the solver's operations, in matrix entries read by a matrix-vector product.

Choices are made by these counts and never by a clock, so that a fit is repeatable. Each method
prices its own work in these units.
"""

# A factorization or a matrix-matrix product does about this many flops in the time of one entry.
FLOPS_PER_ENTRY = 30
# The interpreter's share of a dozen array operations.
CALLS = 60_000
# A sort from nearly the right order, with the loss's prox, costs this much for each row.
PER_ROW = 40


def evaluation(n: int, width: int) -> float:
    """Offering one point to the bounds, on n rows and so many columns."""
    return 1.5 * n * width + PER_ROW * n + CALLS / 5


def repair(n: int, width: int, groups: int) -> float:
    """One repair of a dual point, with this many active groups."""
    factorization = groups**2 * (n + groups / 3) / 10
    return 3 * evaluation(n, width) + 8 * n * groups + factorization if groups < n else 0
