"""The additive model at its defaults, on raw tables."""

from rankgl import RankAdditiveRegressor

from .tall import table

ROWS = {"diamonds-2000": 2000, "movies-2000": 2000, "tall-diamonds": None, "tall-movies": None}


class Additive:
    """A fit, and its predictions."""

    params = tuple(ROWS)
    param_names = ("table",)
    timeout = 300

    def setup(self, name: str) -> None:
        X, y = table(name.removeprefix("tall-").partition("-")[0])
        self.X, self.y = X[: ROWS[name]], y[: ROWS[name]]

    def time_fit(self, name: str) -> None:
        RankAdditiveRegressor().fit(self.X, self.y).predict(self.X)

    def peakmem_fit(self, name: str) -> None:
        RankAdditiveRegressor().fit(self.X, self.y)
