"""The second stage: undoing the first stage's false groups and its shrinkage."""

import numpy as np
from scipy.linalg.blas import dnrm2
from scipy.optimize import minimize_scalar

from .._objective.problem import Problem
from .._solver import Options, interpolates, run
from .._support.blas import times
from .._support.notices import warn
from .._support.progress import Progress
from .._support.types import Floats, Indices
from ..result import Refinement, SolveResult
from .choice import Choice
from .hbic import Criterion
from .simulation import Simulation

# The levels that SCAD and MCP try, as multiples of the simulated alpha.
_GRID = 2.0 ** np.linspace(2, -1, 10)
# A group's weight falls from full to nothing between these multiples of the level.
_RAMPS = {"scad": (1.0, 3.7), "mcp": (0.0, 3.0)}
METHODS = ("select", *_RAMPS)
# Many levels give one fit, up to the solver's error. Within this, the earlier candidate wins.
_TIE = 1e-4
# Below the simulated alpha false groups pour in. The grid ends once HBIC has risen by this much.
_HOPELESS = 0.3


class _Parts:
    """A fit taken apart: each active group's fitted values, and what is left as the ``base``.

    The parts are orthogonal to the unpenalized columns, which would adjust if a group went.
    """

    def __init__(self, problem: Problem, coef: Floats) -> None:
        self.groups = np.flatnonzero(problem.norm.lengths(coef[problem.columns]))
        self._norm, positions = problem.norm.restricted(self.groups)
        columns, starts = problem.columns[positions], self._norm.starts
        self._block, b = problem.X.gather(columns), coef[columns]
        self._spans = list(map(slice, starts[:-1], starts[1:]))
        self.vectors = np.empty((problem.rows.n, len(self.groups)), order="F")
        for k, own in enumerate(self._spans):
            self.vectors[:, k] = problem.free.remove(times(self._block[:, own], b[own]))
        self.widths = np.add.reduceat(b != 0, starts[:-1], dtype=np.intp)  # nonzero columns
        self.fitted = times(self._block, b) + problem.X.fitted(coef, problem.free.columns)
        self.base = self.fitted - self.vectors.sum(axis=1)

    def gradients(self, curvature: float) -> Floats:
        """The dual norm of the gradient that leaving each group out would cause, to first order."""
        scaled = self.vectors * (curvature / len(self.vectors))
        products = (times(self._block[:, own].T, scaled[:, k]) for k, own in enumerate(self._spans))
        return self._norm.dual_lengths(np.concatenate([[], *products]))


class SecondStage:
    """The two ways to go on from a first stage."""

    def __init__(
        self, problem: Problem, y: Floats, alpha: float, first: SolveResult, options: Options
    ) -> None:
        self._problem, self._y, self._first, self._options = problem, y, first, options
        self._parts = _Parts(problem, first.coef)
        self._criterion = Criterion(problem, y, self._parts.fitted)
        if self._parts.widths.sum() >= problem.rows.n - 1 and interpolates(problem, alpha, first):
            warn(
                "The first stage passes through every row, so refine has no noise to measure "
                "groups against, and may drop true ones. Compare with first_stage_."
            )

    def select(self, simulation: Simulation, progress: Progress) -> Choice:
        """Keep the best leading set of groups, and refit with alpha simulated on them alone."""
        order, hbic, _ = self._leading_sets()
        chosen = _earliest_best(hbic)
        factors = np.full(len(self._problem.norm.sizes), np.inf)
        factors[self._parts.groups[order[:chosen]]] = 1
        problem = self._problem.reweighted(factors)
        alpha = simulation.alpha(problem, progress)
        result = run(problem, self._y, alpha, self._options, progress, self._first.coef)
        sizes = np.r_[0, np.cumsum(self._parts.widths[order])][: len(hbic)]
        refinement = Refinement("select", problem.group_weights, hbic, sizes, None, chosen)
        return Choice(alpha, "select", result, [result], refinement)

    def reweight(self, method: str, simulated_alpha: float, progress: Progress) -> Choice:
        """Refit at each level of a grid, with less weight on the groups that stand above it."""
        gradients = self._parts.gradients(self._criterion.curvature(self._leading_sets()[2]))
        levels, whole = (simulated_alpha * _GRID).tolist(), self._problem
        factors, start = np.ones(len(whole.norm.sizes)), self._first.coef
        fits, weights, hbic, sizes = [], [], [], []
        for level in levels:
            factors[self._parts.groups] = _slope(method, gradients / level)
            problem = whole.reweighted(factors)
            fits.append(run(problem, self._y, level, self._options, Progress(0), start))
            weights.append(problem.group_weights)
            start = fits[-1].coef
            parts = _Parts(whole, start)
            sizes.append(parts.widths.sum())
            price = self._criterion.price(parts.widths)
            hbic.append(np.log(self._criterion.loss(parts.fitted)) + price)
            progress.counted("refining", len(fits), len(levels))
            if level < simulated_alpha and not hbic[-1] < min(hbic) + _HOPELESS:
                break
        chosen = _earliest_best(np.array(hbic))
        progress.ended("refining", f"alpha = {levels[chosen]:.4g}")
        tried = np.array(hbic), np.array(sizes), np.array(levels[: len(fits)])
        refinement = Refinement(method, weights[chosen], *tried, chosen)
        return Choice(levels[chosen], method, fits[chosen], fits, refinement)

    def _leading_sets(self) -> tuple[Indices, Floats, Floats]:
        """The groups by size per column, the HBIC of each leading set, and the best set's fit.

        Sets whose price alone rules them out are not tried.
        """
        criterion, parts = self._criterion, self._parts
        strengths = np.array([dnrm2(vector) for vector in parts.vectors.T]) / np.sqrt(parts.widths)
        order = np.argsort(-strengths, kind="stable")
        least = np.log(criterion.loss(self._stretched(parts.fitted - parts.base)))
        hbic, best, total = [np.log(criterion.loss(parts.base))], parts.base, 0 * parts.base
        for count in range(1, len(order) + 1):
            price = criterion.price(parts.widths[order[:count]])
            if least + price > min(hbic):
                break
            total += parts.vectors[:, order[count - 1]]
            fitted = self._stretched(total)
            hbic.append(np.log(criterion.loss(fitted)) + price)
            best = fitted if hbic[-1] == min(hbic) else best
        return order, np.array(hbic), best

    def _stretched(self, part: Floats) -> Floats:
        """The base plus the best multiple of ``part``.

        Without this, the next group would be credited with undoing the shrinkage of the others.
        """
        base = self._parts.base

        def log_loss(turn: float) -> float:  # its tangent reaches every multiple
            return float(np.log(self._criterion.loss(base + np.tan(turn) * part)))

        turn = minimize_scalar(log_loss, bounds=(0, 1.57), options={"xatol": 1e-7}).x
        fitted: Floats = base + np.tan(turn) * part
        return fitted


def _slope(method: str, sizes: Floats) -> Floats:
    """The slope of SCAD or MCP over that of the lasso, at sizes in units of the level."""
    full, none = _RAMPS[method]
    slopes: Floats = np.clip((none - sizes) / (none - full), 0, 1)
    return slopes


def _earliest_best(hbic: Floats) -> int:
    return int(np.argmax(hbic <= hbic.min() + _TIE))
