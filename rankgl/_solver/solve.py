"""One fit, from a checked problem to a result in the user's units."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg.blas import dnrm2

from .._objective.penalty import Penalty
from .._objective.problem import Problem
from .._objective.robust import quantile
from .._objective.sorter import Sorter
from .._support.blas import threads_for
from .._support.progress import Progress
from .._support.types import Floats, Indices
from ..result import SolveResult
from .certificate.clipping import clippings
from .certificate.whole import Proof
from .history import History
from .options import Options
from .paper.palm import kkt_residual
from .rounds import Guess, Rounds

# An alpha beyond this factor from 1 goes into the penalty's weights, which are kept in range.
_PLAIN_ALPHAS = 1e20


class Fit(NamedTuple):
    """A result, its ``X coef``, its penalty, and each penalized group's dual norm over alpha."""

    result: SolveResult
    fitted: Floats
    penalty: float
    dual_norms: Floats


class Convergence(NamedTuple):
    """How a solve ended, as in ``SolveResult``. It is all that is kept of a fold's."""

    status: str
    gap: float


def run(
    problem: Problem,
    y: Floats,
    alpha: float,
    options: Options,
    progress: Progress,
    initial_coef: Floats | None = None,
) -> SolveResult:
    """Minimize the penalized loss. It is for the caller to warn if the result is not certified."""
    return fit(problem, y, alpha, options, progress, initial_coef).result


def fit(
    problem: Problem,
    y: Floats,
    alpha: float,
    options: Options,
    progress: Progress,
    initial_coef: Floats | None = None,
) -> Fit:
    """The same, with all that the solve learnt."""
    solved = problem.as_solved(alpha)
    with threads_for(problem.design.entries):
        found = Solver(solved, y).fit(alpha or 1, History(options, progress), initial_coef)
    penalized = problem.penalized[solved.penalized] & (alpha > 0)
    return found._replace(dual_norms=found.dual_norms[penalized])


class Solver:
    """Fits of one problem and response, at any positive alphas."""

    def __init__(self, problem: Problem, y: Floats, level: int = 0) -> None:
        self.problem, self._y = problem, y
        self.response = next(clippings(y, problem.loss, level))
        self._scale = 0.0
        self._restricted: tuple[Indices, Penalty, Indices] | None = None

    @property
    def entries(self) -> int:
        """Those of the working set that it holds."""
        sub = self.rounds.sub if self._scale else None
        return sub.n * sub.width if sub else 0

    def rounds_for(self, alpha: float) -> Rounds:
        """The rounds that serve this alpha and the current clipping level."""
        scale = 1.0 if 1 / _PLAIN_ALPHAS < alpha < _PLAIN_ALPHAS else alpha
        if scale != self._scale:
            self._scale, self._penalty = scale, self.problem.penalty(scale, self._y)
            penalty = self._penalty.in_units(self.response.unit)
            self.rounds = Rounds(self.problem, self.response, penalty)
            self._restricted = None
        return self.rounds

    def fit(self, alpha: float, history: History, start: Guess | Floats | None) -> Fit:
        """Solve at ever higher clipping levels, until one has the real response's minimizer."""
        tol, passes = history.options.tol, 0
        while True:
            rounds, response = self.rounds_for(alpha), self.response
            history.unit, history.offset = response.unit, response.offset
            rounds.certificate.restart(alpha / self._scale)
            if isinstance(start, np.ndarray):
                rounds.certificate.offer_coef(start)
            rounds.minimize(tol, history, start if isinstance(start, Guess) else None)
            proof = rounds.certificate.proof()
            if rounds.certificate.gap <= tol < proof.shortfall < np.inf:
                rounds.minimize(tol / 100, history)
                proof = rounds.certificate.proof()
            passes += rounds.certificate.passes
            if proof.shortfall < np.inf or response.exact or history.exhausted:
                return self._report(proof, history, passes)
            self.response = next(clippings(self._y, self.problem.loss, response.level + 1))
            start, self._scale = proof.coef, 0.0

    def _report(self, proof: Proof, history: History, passes: int) -> Fit:
        problem, rows, certificate = self.problem, self.problem.rows, self.rounds.certificate
        status: Literal["converged", "max_iter", "stalled"] = "converged"
        if not proof.shortfall <= history.options.tol:
            status = "max_iter" if history.exhausted else "stalled"
        fitted, iterations = problem.design.times(proof.coef), tuple(history.iterations)
        result = SolveResult(
            status=status,
            coef=proof.coef,
            intercept=quantile(rows.select(self._y - fitted), rows, problem.scores.level),
            dual_coef=rows.lift(certificate.dual.z),
            primal_objective=proof.primal,
            dual_objective=proof.dual,
            gap=proof.gap,
            kkt_residual=np.nan if history.options.brief else self._kkt_residual(proof),
            n_iter=len(iterations),
            n_outer=sum(entry.method == "palm" for entry in iterations),
            n_newton=history.steps["palm"],
            n_admm=history.steps["admm"],
            n_passes=passes,
            history=iterations,
            total_passes=problem.design.passes,
        )
        history.show_result(result)
        penalty = self.response.unit * certificate.primal.penalty
        return Fit(result, fitted, penalty, certificate.dual.dual_norms)

    def _kkt_residual(self, proof: Proof) -> float:
        """It is taken on a working set that has the active groups. The others add nothing."""
        problem, certificate, sub = self.problem, self.rounds.certificate, self.rounds.sub
        z, groups, gradient = certificate.dual.z, certificate.dual.groups, certificate.dual.gradient
        if groups is None or groups is not certificate.primal.groups:
            groups = np.flatnonzero(problem.norm.lengths(proof.coef[problem.columns]))
            gradient = None
        if self._restricted is None or self._restricted[0] is not groups:
            norm, positions = self._penalty.norm.restricted(groups)
            self._restricted = groups, self._penalty.on(norm, groups), problem.columns[positions]
        _, penalty, columns = self._restricted
        gradient = problem.X.correlate(z, columns) if gradient is None else gradient
        loss = sub.bounds.loss if sub else problem.loss.kernel(Sorter(len(z)))
        s, b, size = proof.residuals, proof.coef[columns], dnrm2(proof.coef)
        return kkt_residual(loss, s, z, penalty, certificate.alpha, b, gradient, size)
