"""Algorithm 1: the choice of alpha by simulation.

At the true coefficients the residuals' ranks are a random permutation, whatever the errors'
distribution. So the loss's gradient there (7) can be simulated from X alone, and alpha is set just
above a high quantile of its dual norm (8).

The departures are all in the ``Draws``:

- From 8,000 rows one shuffle serves many draws, because shuffling would take most of the time.
- Beside unpenalized columns a draw is made orthogonal to them, as the scores of a fit on them are.
- With clusters the ranks are not in random order, so a fit's scores take random signs instead.
"""

from dataclasses import dataclass

import numpy as np

from ..._objective.draws import Draws
from ..._objective.problem import Problem
from ..._support.arguments import check_count, check_number, check_seed
from ..._support.blas import threads_for
from ..._support.progress import Progress
from ..._support.types import Floats, Seed


@dataclass(frozen=True)
class Simulation:
    """The paper's alpha_0, c_0 and K, checked. ``rankgl.simulate_alpha`` documents them."""

    alpha_level: float = 0.1
    alpha_safety: float = 1.01
    n_draws: int = 500
    random_state: Seed = 0

    def __post_init__(self) -> None:
        check_number("alpha_level", self.alpha_level, below=1)
        check_number("alpha_safety", self.alpha_safety)
        check_count("n_draws", self.n_draws)

    def alpha(self, problem: Problem, progress: Progress, scores: Floats | None = None) -> float:
        """The simulated alpha, or 0 if no column is penalized.

        A problem with clusters needs the ``scores`` of a fit, at variance 1.
        """
        alpha = self.alpha_of(self.draws(problem, progress, scores))
        progress.ended("simulating", f"alpha = {alpha:.4g}")
        return alpha

    def draws(self, problem: Problem, progress: Progress, scores: Floats | None = None) -> Floats:
        """The loop of Algorithm 1: the dual norm (9) of the gradient (7) at each random ranking."""
        rng, norms = check_seed(self.random_state), np.zeros(self.n_draws)
        if len(problem.columns) < problem.design.p:  # the products will not see every column
            problem.design.check_finite()
        draws = Draws(problem, scores)
        with threads_for(draws.design.entries):
            for batch, vectors in draws.batches(self.n_draws, rng):

                def report(share: float, batch: slice = batch) -> None:
                    done = batch.start + share * (batch.stop - batch.start)
                    progress.counted("simulating", done, self.n_draws)

                report(0)
                norms[batch] = draws.design.dual_norms(vectors, draws.columns, problem.norm, report)
        if not np.isfinite(norms).all():
            raise ValueError("alpha leaves the range of float64 in these units. Rescale X.")
        return norms

    def alpha_of(self, draws: Floats) -> float:
        """Its last two lines: the alpha (8) that follows from these ``draws``."""
        return float(self.alpha_safety * np.quantile(draws, 1 - self.alpha_level))
