"""Where a whole solve along a path starts, and on which groups."""

from functools import partial

import numpy as np

from .._objective.problem import Problem
from .._support.types import Floats, Indices, Mask
from .columns import WorkingSet
from .trail import Trail, Visit, reach_to
from .workspace import Forecast, Vertex

# Room for newcomers: a multiple of the columns that last entered, a share of the active, and more.
_ENTRANTS, _SHARE, _COLUMNS, _GROUPS = 3, 0.05, 20, 3
# The last working set serves again if it holds the active groups and this share of the newcomers.
_LIKELY = 0.3
# A tableau is dearer to replace, and serves until a group outside is forecast to pull this hard.
_ENTERING = 1.001


def start_after(
    problem: Problem, trail: Trail, alpha: float, columns: WorkingSet | None, pivoting: bool
) -> Forecast | Vertex | Floats | None:
    """The last vertex, or both points carried on along a line, or else the last coefficients."""
    if not trail.visits:
        return None
    earlier, last, reach = trail.visits[0], trail.visits[-1], reach_to(alpha, trail.visits)
    if not (last.active.any() or trail.vertex):
        return last.result.coef

    def ahead(before: Floats, now: Floats) -> Floats:
        return now + reach * (now - before)

    pulls = ahead(earlier.pulls, last.pulls)
    newcomers = partial(_newcomers, problem.norm.sizes, earlier, last, pulls)
    if trail.vertex and pivoting:
        basic = problem.norm.lengths(trail.vertex.point.b[problem.free.rank :]) > 0
        if columns and _holds(columns, basic | (pulls > _ENTERING)):
            return trail.vertex._replace(groups=columns.groups)
        basic[newcomers()] = True
        return trail.vertex._replace(groups=np.flatnonzero(basic))
    likely, strongest = last.active.copy(), newcomers()
    likely[strongest[: 1 + int(len(strongest) * _LIKELY)]] = True
    groups = np.union1d(np.flatnonzero(likely), strongest)
    return Forecast(
        columns.groups if columns and _holds(columns, likely) else groups,
        np.where(last.result.coef != 0, ahead(earlier.result.coef, last.result.coef), 0),
        problem.rows.lower(ahead(earlier.result.dual_coef, last.result.dual_coef)),
        min(earlier.result.n_admm, last.result.n_admm),
    )


def _holds(columns: WorkingSet, groups: Mask) -> bool:
    return bool(np.count_nonzero(groups[columns.groups]) == np.count_nonzero(groups))


def _newcomers(sizes: Indices, earlier: Visit, last: Visit, pulls: Floats) -> Indices:
    """The strongest inactive groups. ADMM pays for each spare column, a finish for each missed."""
    columns = int(sizes[last.active].sum())
    room = max(columns, 2 * _COLUMNS)
    if all(step.method == "admm" for step in last.result.history):
        entered = sizes[last.active & ~earlier.active].sum()
        room = min(room, int(_ENTRANTS * entered + _SHARE * columns + _COLUMNS))
    others = np.flatnonzero(~last.active)
    if room < len(others):
        others = others[np.argpartition(-pulls[others], room)[:room]]
    others = others[np.argsort(-pulls[others], kind="stable")]
    return others[: max(int(np.searchsorted(np.cumsum(sizes[others]), room, "right")), _GROUPS)]
