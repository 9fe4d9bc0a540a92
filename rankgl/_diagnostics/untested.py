"""What ``group_tests`` cannot test on some data, and why."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import blas
from scipy.sparse.csgraph import connected_components

from .._design.base import runs
from .._inference.aligned import less_medians
from .._inference.debiasing import Findings
from .._inference.layout import Layout
from .._inference.pilot import Pilot
from .._local.ties import tied_share
from .._local.units import LEAST_UNITS, Units
from .._support.notices import listed
from .._support.types import Floats, Indices
from ..exceptions import ExactFitWarning, RankGLWarning, SmallSampleWarning

# Ranks say too little once these shares are tied: of y's pairs, and of close residuals' pairs.
_TIED_RESPONSES, _TIED_RESIDUALS = 0.1, 0.25
# Residuals within this share of the kernel's width are tied, up to the solver's error.
_TIED_WITHIN = 0.005
_ROUNDING = 1e-13
_SETS_NAMED = 3
CROWDED = "many levels"

Reasons = NDArray[np.object_]


class Obstacle(NamedTuple):
    """Why nothing can be tested. The ``reason`` completes "No p-values: "."""

    cause: type[RankGLWarning]
    reason: str

    @property
    def warning(self) -> RankGLWarning:
        """The warning."""
        return self.cause(f"No p-values: {self.reason}.")


_ABSORBED = Obstacle(ExactFitWarning, "y is absorbed by the controls")
TIED = Obstacle(ExactFitWarning, "y is so often tied that ranks cannot part the rows")


def obstacle_in_data(layout: Layout, y: Floats, plain: Floats) -> Obstacle | None:
    """One that can be seen before any fit. ``plain`` is y without its jitter."""
    units, controls = layout.units, layout.controls
    if units.count < LEAST_UNITS:
        reason = (
            f"there are only {units.count} {units.noun}, too few to tell how much they vary. It "
            f"takes {LEAST_UNITS}, and 30 or more are much better"
        )
        return Obstacle(SmallSampleWarning, reason)
    if plain.min() == plain.max():
        return Obstacle(ExactFitWarning, "y is constant")
    if controls and controls.n - controls.rank < LEAST_UNITS:
        reason = f"the controls leave only {controls.n - controls.rank} degrees of freedom"
        return Obstacle(SmallSampleWarning, reason)
    if controls and not less_medians(controls, plain).any():
        return _ABSORBED
    return TIED if tied_share(y, controls.codes if controls else None) > _TIED_RESPONSES else None


def obstacle_in_residuals(pilot: Pilot, y: Floats) -> Obstacle | None:
    """One that the pilot fit shows."""
    if np.ptp(pilot.y) < _ROUNDING:  # it had a spread of 1 before it was aligned
        return _ABSORBED
    if pilot.density.tied_share(len(pilot.active), _TIED_WITHIN) <= _TIED_RESIDUALS:
        return None
    if tied_share(y):
        return TIED
    reason = "X fits many of the responses exactly, so there is no noise to measure"
    return Obstacle(ExactFitWarning, reason)


def near_copies(layout: Layout, found: Findings) -> tuple[Findings, list[list[Any]]]:
    """Sets of labels: each group that is nearly a copy of others, with those that it is nearest.

    Being a copy is mutual. A penalized pilot may see it from one side, so the findings are then
    returned without those on any single column of a set. A wider group keeps its other directions.
    """
    X, group_of, copies = layout.X, layout.groups.group_of, found.copies.copy()
    suspects = np.flatnonzero(copies[group_of] & ~layout.thin)
    nearest = np.empty_like(suspects)
    for part in runs(len(suspects), 2**21 // max(X.shape)):
        nearness = np.abs(blas.dgemm(1.0, X[:, suspects[part]], X, trans_a=True))
        # What a column is made of is mostly a near copy too.
        nearness[:, np.isnan(found.coef) & ~layout.thin] *= 2
        nearness[group_of[suspects[part], None] == group_of] = -1
        nearest[part] = nearness.argmax(axis=1)
    pairs = group_of[suspects], group_of[nearest]
    links = sparse.coo_array((np.ones(len(suspects)), pairs), (len(copies),) * 2)
    _, set_of = connected_components(links, directed=False)
    linked: Indices = np.union1d(*pairs)
    sets: dict[int, list[Any]] = {}
    for number, label in zip(set_of[linked], layout.groups.labels[linked].tolist(), strict=True):
        sets.setdefault(number, []).append(label)
    if not layout.tall:
        copies[linked[layout.groups.sizes[linked] == 1]] = True
    coef, errors, df = np.where(copies[group_of], np.nan, [found.coef, found.errors, found.df])
    p_values = np.where(copies, np.nan, found.p_values)
    found = found._replace(p_values=p_values, copies=copies, coef=coef, errors=errors, df=df)
    return found, list(sets.values())


def reasons(layout: Layout, found: Findings, units: Units) -> tuple[Reasons, Reasons]:
    """Why each group has no p-value, and why each column has no estimate though its group has."""
    groups, few = layout.groups, f"few {units.noun}"
    why = np.where(found.copies, "near copy", few)
    unvarying = np.where(groups.touched_by(layout.absorbed), "absorbed", "constant")
    why = np.where(groups.touched_by(layout.scales), why, unvarying)
    causes = [layout.absorbed, layout.thin, ~found.identified]
    by_column = np.select(causes, ["absorbed", "thin", "unidentified"], "weak")
    untested = np.isnan(found.p_values)
    bare = np.isnan(found.coef) & ~untested[groups.group_of]
    return np.where(untested, why, "").astype(object), np.where(bare, by_column, "").astype(object)


def group_notes(untested: dict[Any, str], sets: list[list[Any]], units: Units) -> list[str]:
    """A sentence for each reason why groups have no test."""
    notes = []
    if sets:
        named = "; ".join(f"[{listed(each)}]" for each in sets[:_SETS_NAMED])
        more = f"; and {len(sets) - _SETS_NAMED:,} more sets" if len(sets) > _SETS_NAMED else ""
        notes.append(
            "What is nearly a copy of other columns has no test of its own. Make one group of each "
            f"of these sets, which are listed in near_copies, to test it whole: {named}{more}."
        )
    if thin := [label for label, why in untested.items() if why.startswith("few")]:
        notes.append(
            f"No test of {listed(thin)}: the evidence would rest on a handful of {units.noun}, as "
            f"that of a dummy on {units.few} or fewer does."
        )
    if absorbed := [label for label, why in untested.items() if why == "absorbed"]:
        notes.append(
            f"No test of {listed(absorbed)}: absorbed by the controls, which account for all of "
            "the variation, as the effects of units do for what never changes within a unit."
        )
    if constant := [label for label, why in untested.items() if why == "constant"]:
        notes.append(f"No test of {listed(constant)}: there is no variation.")
    return notes


def column_notes(names: list[str], reasons: Reasons, units: Units) -> list[str]:
    """A sentence on the columns that have no estimate, though their group has a test."""
    endings = {
        "absorbed": ": absorbed by the controls.",
        "thin": f", and no part in the test of the group: {units.few} {units.noun} or fewer hold "
        "nearly all of the variation.",
        "unidentified": ": not identified, since some sum of these equals one of other columns or "
        "controls. The test of the group is of what remains. Merge or drop some of them.",
        "weak": ": other columns leave too little to go on. The test of the group stands.",
    }
    return [
        f"No estimate for {listed([names[j] for j in own])}{ending}"
        for reason, ending in endings.items()
        if len(own := np.flatnonzero(reasons == reason))
    ]
