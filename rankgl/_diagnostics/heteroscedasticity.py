"""Whether the spread of an unpenalized fit's errors changes with X.

The ranks of the residuals' sizes are correlated with each column, and with its distance from its
mean. Bonferroni's rule joins those tests. The check is ours.
"""

import numpy as np
from scipy import special, stats

from .._objective.problem import Problem
from .._support.blas import times
from .._support.types import Floats

# The chance of an alarm when the spread is even.
_FALSE_ALARM = 0.01
# So many rows, evenly spaced, show any unevenness that matters.
_MOST_ROWS = 20_000


def heteroscedastic_column(problem: Problem, residuals: Floats) -> int | None:
    """The free column that the residuals' size follows the most, if it does beyond chance."""
    columns, step = problem.free.columns, -(-len(residuals) // _MOST_ROWS)
    sizes = stats.rankdata(np.abs(residuals - np.median(residuals))[::step])
    sizes -= sizes.mean()
    if not (len(columns) and sizes.any()):
        return None
    sizes /= sizes.std()
    evidence = []
    for part in problem.design.column_blocks(columns):
        block = problem.X.gather(part)[::step]
        block /= np.maximum(np.abs(block).max(axis=0), 1e-300)
        evidence.append(np.maximum(_z_values(block, sizes), _z_values(np.abs(block), sizes)))
    scores = np.concatenate(evidence)
    beyond = scores.max() > -special.ndtri(_FALSE_ALARM / 4 / len(columns))
    return int(columns[scores.argmax()]) if beyond else None


def _z_values(block: Floats, sizes: Floats) -> Floats:
    """The size of each column's product with ``sizes``, in standard deviations of chance."""
    block = block - block.mean(axis=0)
    scores: Floats = np.abs(times(block.T, sizes)) / np.maximum(np.linalg.norm(block, axis=0), 1e-6)
    return scores
