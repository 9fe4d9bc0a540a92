"""Paths and searches with groups. Three small tables are read from the folder RANKGL_DATA."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from rankgl import RankElasticNetCV, RankRegressorCV, rank_path

from . import cases, waits

TABLES = ("bardet", "birthwt", "topgear", "paper-large")


def table(name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """X, y and each column's group. asv skips a benchmark on NotImplementedError."""
    if name == "paper-large":
        data = cases.load("group-equi", 0)
        return data.X, data.y, data.groups
    X, y = waits.from_folder(name)
    labels = pd.read_csv(Path(os.environ["RANKGL_DATA"], f"{name}.groups.csv"))["group"]
    return X, y, pd.factorize(labels)[0]


class Grouped:
    """The defaults."""

    params = TABLES
    param_names = ("table",)
    timeout = 300

    def setup(self, name: str) -> None:
        self.X, self.y, self.groups = table(name)
        warnings.simplefilter("ignore", UserWarning)  # of far-out rows

    def time_path(self, name: str) -> None:
        rank_path(self.X, self.y, groups=self.groups)

    def time_cross_validation(self, name: str) -> None:
        RankRegressorCV(groups=self.groups).fit(self.X, self.y)

    def time_elastic_net(self, name: str) -> None:
        RankElasticNetCV(groups=self.groups).fit(self.X, self.y)
