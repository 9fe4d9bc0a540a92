"""The proxes and the linear solvers."""

import numpy as np

from rankgl._inputs import read
from rankgl._loss import rank_loss
from rankgl._norm import GroupNorm
from rankgl._problem import Problem
from rankgl._scores import Wilcoxon
from rankgl._solver import linear
from rankgl._solver.subproblem import Subproblem, WorkingSet
from rankgl.datasets import make_regression
from rankgl.penalties import GroupLasso


class LossProx:
    """Between two points whose orders are nearly the same, or unrelated."""

    params = ((1000, 100_000), ("near", "unrelated"))
    param_names = ("rows", "orders")

    def setup(self, n: int, orders: str) -> None:
        first, second = np.random.default_rng(0).standard_normal((2, n))
        self.loss = rank_loss(Wilcoxon(), n, None)
        self.points = first, first + second / n if orders == "near" else second

    def time_there_and_back(self, n: int, orders: str) -> None:
        for point in self.points:
            self.loss.prox(point, n / 10)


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
        problem = Problem(*read(X), GroupLasso(groups), None, False)
        sub = Subproblem(problem, self.y, problem.norm, WorkingSet(problem, np.unique(groups)))
        ties = sub.loss.prox(self.y, 500 * self.y.std() / 5)[1]
        shrinkage = sub.norm.jacobian(np.ones(active), 1)
        self.matrix = linear.NewtonMatrix(sub, ties, shrinkage, 1500, 10, 150)

    def time_solve(self, solver: str, active: int) -> None:
        linear.SOLVERS[solver](self.matrix, self.y)
