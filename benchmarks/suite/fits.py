"""The simulation and whole fits: time, memory and counts of work."""

from rankgl import RankRegressor, SolveResult, rank_path, simulate_alpha, solve

from . import cases
from .memory import peak_bytes


class Cases:
    """The paper's simulated cases."""

    params = tuple(name for name in cases.CASES if name != "group-huge")
    param_names = ("case",)

    def setup(self, name: str) -> None:
        self.X, self.y, _, self.groups = cases.load(name)
        self.alpha = simulate_alpha(self.X, groups=self.groups, n_draws=100)

    def time_simulation(self, name: str) -> None:
        simulate_alpha(self.X, groups=self.groups)

    def time_default_fit(self, name: str) -> None:
        RankRegressor(groups=self.groups).fit(self.X, self.y)

    def time_fixed_alpha(self, name: str) -> None:
        RankRegressor(groups=self.groups, alpha=self.alpha).fit(self.X, self.y)

    def track_peak_memory(self, name: str) -> float:
        return peak_bytes(lambda: self.time_default_fit(name)) / 1e6

    track_peak_memory.unit = "MB beyond X"


class Work:
    """Counts of iterations, which do not depend on the machine's speed."""

    params = (("group-equi", "group-ar-cauchy", "lasso-decay-cauchy"), (1e-6, 1e-9))
    param_names = ("case", "tol")
    unit = "count"

    def setup_cache(self) -> dict[tuple[str, float], SolveResult]:
        results = {}
        for name in self.params[0]:
            X, y, _, groups = cases.load(name)
            alpha = simulate_alpha(X, groups=groups, standardize=False)
            for tol in self.params[1]:
                results[name, tol] = solve(X, y, "group", alpha, groups=groups, tol=tol)
        return results

    def track_passes(self, results: dict, name: str, tol: float) -> int:
        return results[name, tol].n_passes

    def track_admm_steps(self, results: dict, name: str, tol: float) -> int:
        return results[name, tol].n_admm

    def track_newton_steps(self, results: dict, name: str, tol: float) -> int:
        return results[name, tol].n_newton


class Beyond:
    """The second stage, other scores and a short path, on the paper's equal correlations."""

    def setup(self) -> None:
        self.X, self.y, _, self.groups = cases.load("group-equi")

    def time_select(self) -> None:
        RankRegressor(groups=self.groups, refine="select").fit(self.X, self.y)

    def time_grow(self) -> None:
        RankRegressor(groups=self.groups, refine="grow").fit(self.X, self.y)

    def time_sign_scores(self) -> None:
        RankRegressor(groups=self.groups, scores="sign").fit(self.X, self.y)

    def time_path(self) -> None:
        rank_path(self.X, self.y, groups=self.groups, alphas=50, alpha_min_ratio=0.1)


class Rows:
    """20 columns, Cauchy noise and a fixed alpha."""

    params = (10_000, 100_000, 1_000_000)
    param_names = ("rows",)

    def setup(self, n: int) -> None:
        self.data = cases.tall(n)

    def time_fit(self, n: int) -> None:
        RankRegressor(alpha=0.01).fit(self.data.X, self.data.y)


class Columns:
    """500 rows and the same 80 true columns."""

    params = (4000, 40_000, 400_000)
    param_names = ("columns",)

    def setup(self, p: int) -> None:
        self.data = cases.wide(p)

    def time_fit(self, p: int) -> None:
        RankRegressor(groups=self.data.groups).fit(self.data.X, self.data.y)
