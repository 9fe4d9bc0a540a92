"""The first stage's fit, and how much each of its groups matters to it."""

from functools import cached_property

import numpy as np
from scipy.linalg.blas import dnrm2
from scipy.optimize import minimize_scalar

from .._local.curvature import Density
from .._local.model import LocalModel
from .._objective.centred import TALL
from .._objective.problem import Problem
from .._support.blas import times
from .._support.types import Floats, Indices
from .._tuning.choice import Choice
from .candidates import Refits

# A fit is narrow if its active columns take at most this share of the degrees of freedom.
_NARROW = 1 / 3
# A group without an effect almost never has a dual norm of this many times the simulated alpha.
_CLEAR = 1.4
# Beside many others it may, since false groups distort each other. They are many if the square
# roots of their widths add up to this share of the degrees of freedom.
_MANY = 0.1


class FirstStage(LocalModel):
    """The model around a first fit. The rules for ``core`` and ``clear`` groups are ours."""

    def __init__(self, problem: Problem, y: Floats, choice: Choice, simulated_alpha: float) -> None:
        super().__init__(problem, y, choice.alpha, choice.result.coef, choice.result.dual_coef)
        self.choice, self.simulated_alpha = choice, simulated_alpha
        # The unpenalized columns would adjust if a group were dropped, so they are projected out.
        self._terms = self.space.without(problem.free, self.terms())
        self._base = self.fitted - self._total(np.arange(len(self.groups)))
        lengths = np.array([dnrm2(term) for term in self._terms.T])
        self._by_strength = np.argsort(-lengths / np.sqrt(self.widths), kind="stable")

    @cached_property
    def refits(self) -> Refits:
        """Other fits, judged around this one."""
        return Refits(self.problem, self)

    @property
    def narrow(self) -> bool:
        """Whether all the active columns can be fitted well without a penalty."""
        return bool(self.widths.sum() <= _NARROW * self.spare)

    @property
    def members(self) -> dict[int, Indices]:
        """Each active group's nonzero columns. The strongest effects per column come first."""
        return {int(self.groups[k]): self.active[self.spans[k]] for k in self._by_strength}

    @property
    def core(self) -> Indices:
        """The strongest groups: as many as have the least HBIC, and one at least."""
        return self.groups[self._by_strength[: max(self._least_hbic[0], 1)]]

    @property
    def clear(self) -> Indices:
        """The groups that would enter even at a much larger alpha. A crowded fit has none."""
        if not self.narrow or np.sqrt(self.widths).sum() > _MANY * self.spare:
            return self.groups[:0]
        clear: Indices = self.groups[self.alpha + self.gradients > _CLEAR * self.simulated_alpha]
        return clear

    @cached_property
    def gradients(self) -> Floats:
        """How much each active group's dual norm would rise if it were dropped, to first order.

        The curvature is taken at the core's fit, since shrinkage swells this fit's own residuals.
        """
        problem, products = self.problem, np.zeros(len(self.coef))
        tau = Density.around(self._least_hbic[1], self.y, problem.rows).tau(problem.loss)
        for span, term in zip(self.spans, self._terms.T, strict=True):
            along = times(self.columns[:, span].T, term / tau) / problem.rows.n
            products[self.active[span]] = problem.loss.score_size * along * self.scales[span]
        gradients: Floats = problem.norm.dual_lengths(products[problem.columns])[self.groups]
        return gradients

    @cached_property
    def _least_hbic(self) -> tuple[int, Floats]:
        """How many of the strongest groups have it, and their fitted values."""
        criteria, order = self.refits.criteria, self._by_strength
        whole = self._rescaled(self.fitted - self._base)
        lowest = criteria.log_loss(whole)
        least, chosen, best = criteria.log_loss(self._base), 0, self._base
        # More groups have a lower loss and a higher price, so a search from either end can stop.
        # On a tall table most groups are worth their price.
        downward = self.problem.rows.n >= TALL
        for count in range(1, len(order) + 1)[:: -1 if downward else 1]:
            price = criteria.price(self.widths[order[:count]])
            if not downward and lowest + price > least:
                break
            fitted = whole if count == len(order) else self._rescaled(self._total(order[:count]))
            loss = criteria.log_loss(fitted)
            if loss + price < least:
                least, chosen, best = loss + price, count, fitted
            if downward and loss > least:
                break
        return chosen, best

    def _total(self, terms: Indices) -> Floats:
        """The sum of some terms, on the rows."""
        taken = np.bincount(terms, minlength=len(self.groups)).astype(float)
        total: Floats = self.space.lift(times(self._terms, taken)[None])[0]
        return total

    def _rescaled(self, terms: Floats) -> Floats:
        """The unpenalized part of the fit, plus the best multiple of these summed terms.

        Without the multiple, the next group would be credited with undoing the others' shrinkage.
        """

        def log_loss(angle: float) -> float:  # a tangent maps the bounds to all positive multiples
            return self.refits.criteria.log_loss(self._base + np.tan(angle) * terms)

        angle = minimize_scalar(log_loss, bounds=(0, 1.57), options={"xatol": 1e-7}).x
        fitted: Floats = self._base + np.tan(angle) * terms
        return fitted
