"""The proxes and the linear solvers."""

import numpy as np

from rankgl._fitting.training import Recipe
from rankgl._objective.loss import rank_loss
from rankgl._objective.norm import GroupNorm
from rankgl._objective.rows import as_rows
from rankgl._objective.score_functions import Wilcoxon
from rankgl._objective.sorter import Sorter
from rankgl._solver.certificate.clipping import clippings
from rankgl._solver.columns import Columns
from rankgl._solver.paper import linear
from rankgl._solver.subproblem import Subproblem
from rankgl.datasets import make_regression


class LossProx:
    """Between two points whose orders are nearly the same, or unrelated."""

    params = ((1000, 100_000), ("near", "unrelated"))
    param_names = ("rows", "orders")

    def setup(self, n: int, orders: str) -> None:
        first, second = np.random.default_rng(0).standard_normal((2, n))
        self.loss, self.sorter = rank_loss(Wilcoxon(), as_rows(n)), Sorter(n)
        self.points = first, first + second / n if orders == "near" else second

    def time_there_and_back(self, n: int, orders: str) -> None:
        for point in self.points:
            self.loss.prox(point, n / 10, self.sorter)


class GroupProx:
    """100,000 columns, about half of the groups active."""

    params = (1, 100)
    param_names = ("group size",)

    def setup(self, size: int) -> None:
        rng = np.random.default_rng(0)
        weights = np.sqrt(size) * rng.uniform(0.9, 1.1, 100_000)
        self.norm = GroupNorm(np.arange(0, 100_001, size), weights)
        self.point = rng.standard_normal(100_000)
        self.shrunk = self.norm.prox(self.point, 1)

    def time_prox(self, size: int) -> None:
        self.norm.prox(self.point, 1)

    def time_jacobian(self, size: int) -> None:
        self.norm.jacobian(self.shrunk, 1)


class LinearSolvers:
    """One Newton system on 500 rows."""

    params = (tuple(linear.SOLVERS), (100, 1000))
    param_names = ("solver", "active columns")

    def setup(self, solver: str, active: int) -> None:
        X, self.y, _, groups = make_regression(500, active, random_state=0)
        problem = Recipe(groups=groups).problem(X)
        columns, response = (
            Columns(problem, np.unique(groups)),
            next(clippings(self.y, problem.loss)),
        )
        sub = Subproblem(problem, response, problem.penalty(1, self.y), columns)
        ties = sub.loss.prox(self.y, 500 * self.y.std() / 5)[1]
        shrinkage = sub.norm.jacobian(np.ones(active), 1)
        self.matrix = linear.NewtonMatrix(sub, ties, shrinkage, 1500, 10, 150)

    def time_solve(self, solver: str, active: int) -> None:
        linear.SOLVERS[solver](self.matrix, self.y)
