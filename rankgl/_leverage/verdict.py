"""Which rows get weight 0."""

import numpy as np

from .._objective.problem import Problem
from .._objective.rows import Rows
from .._support.blas import threads_for
from .._support.progress import Progress
from .._support.types import Floats, Indices
from .cells import sampled, scaled
from .distance import out_together, outlyingness
from .misfits import misfits
from .sample import Sample
from .search import search, search_within
from .trimmed import Response

# Fewer rows cannot outvote one.
LEAST_ROWS = 10
# The watched columns number at most this share of the rows, and this many.
_ROOM, _MOST_WATCHED = 1 / 3, 300


class Verdict:
    """``bad`` marks the rows of X that are far out in the ``watched`` columns, and do not fit.

    Every row of positive weight counts once.
    """

    def __init__(self, problem: Problem, y: Floats, progress: Progress) -> None:
        problem.design.check_finite()
        design, groups, self._rows = problem.design.unrepeated(), problem.partition, problem.rows
        self.bad, self.watched = np.zeros(design.n, dtype=bool), np.empty(0, dtype=np.intp)
        self._origins, self._room = groups.origins, 0
        if self._rows.n < LEAST_ROWS:
            return
        self._y, self._sampled = Response.of(self._rows.select(y)), sampled(np.arange(self._rows.n))
        in_sample = np.isin(np.arange(design.n), self._rows.counted[self._sampled])
        self._sample = Sample(design, Rows(in_sample), problem.allowed)
        if not len(self._sample.measured):
            return
        with threads_for(0):
            self._best = search(self._sample, self._y.on(self._sampled), progress)
        self._searched = self._best.columns
        self._room = min(int(_ROOM * len(self._sampled)), _MOST_WATCHED)
        self._judge(self._searched, search_again=False)

    def revised_by(self, coef: Floats) -> bool:
        """Watch the columns of a fit too, the strongest first. Returns whether ``bad`` changed."""
        before, active = self.bad, self._origins[coef != 0]
        if self._room and not np.isin(active, self.watched).all():
            sizes = np.abs(coef[coef != 0]) * self._sample.spreads[active]
            strongest = active[np.argsort(-sizes, kind="stable")]
            self._judge(np.r_[self._searched, strongest, self.watched], search_again=True)
        return not np.array_equal(before, self.bad)

    def _judge(self, columns: Indices, search_again: bool) -> None:
        """Find the bad rows anew, in as many of these columns as there is room for."""
        self.watched = np.sort(list(dict.fromkeys(columns.tolist()))[: self._room]).astype(np.intp)
        cells = scaled(self._rows.select(self._sample.design.gather(self.watched)))
        with threads_for(cells.values.size):
            if search_again:
                part = cells._replace(values=cells.values[self._sampled])
                self._best = search_within(
                    self.watched, part, self._y.on(self._sampled), self._best
                )
            trusted = np.zeros(self._rows.n, dtype=bool)
            trusted[self._sampled] = self._best.trusted
            errors, trusted = misfits(cells, self._y, trusted, self._best.impute)
            far = (outlyingness(cells, trusted) > 1) | out_together(cells, trusted, np.sign(errors))
        # The rows that fit best always stay, so that there is something left to fit.
        staying = np.abs(errors).argsort()[: max(LEAST_ROWS // 2, len(far) // 10)]
        far[staying] = False
        self.bad = np.zeros_like(self.bad)
        self.bad[self._rows.counted] = far & (errors != 0)
