"""Cross-validation on sorted, grouped or repeated rows, and on lists of alphas that miss."""

import re

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.model_selection import GroupKFold, KFold, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from rankgl import RankElasticNetCV, RankRegressor, RankRegressorCV
from rankgl.exceptions import GridWarning

SHUFFLED = KFold(5, shuffle=True, random_state=0)


def draw(n, p, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X, X[:, :3] @ [2, 1.5, 1] + 2 * rng.normal(size=n)


class TestLevelsOfFolds:
    @pytest.mark.parametrize("scores", ["wilcoxon", "normal", "sign"])
    @pytest.mark.parametrize("key", ["y", "a column"])
    def test_sorted_rows_predict_nearly_as_well_as_the_truth(self, key, scores):
        (X, y), (new_X, new_y) = draw(200, 12), draw(2000, 12, seed=1)
        order = np.argsort(y if key == "y" else X[:, 0])
        model = RankRegressorCV(alphas=20, scores=scores).fit(X[order], y[order])
        assert model.score(new_X, new_y) > 0.55  # the true slopes have 0.64

    @pytest.mark.parametrize("search", [RankRegressorCV, RankElasticNetCV])
    def test_a_number_of_folds_shuffles_by_the_seed(self, search):
        X, y = draw(100, 6)
        found, expected = (
            search(alphas=4, **options).fit(X, y).loss_path_[0]
            for options in (
                {"cv": 3, "random_state": 7},
                {"cv": KFold(3, shuffle=True, random_state=7)},
            )
        )
        assert_array_equal(found, expected)

    @pytest.mark.parametrize("search", [RankRegressorCV, RankElasticNetCV])
    def test_a_column_that_is_constant_within_each_site_is_kept(self, search, rng):
        site = np.repeat(np.arange(10), 8)
        X = np.c_[rng.normal(size=10)[site], rng.normal(size=(80, 3))]
        model = search(alphas=10, cv=LeaveOneGroupOut())
        model.fit(X, 4 * X[:, 0] + rng.normal(size=80), groups=site)
        assert model.coef_[0] == pytest.approx(4, abs=0.5)
        assert np.shape(model.loss_path_[0])[-1] == 10

    def test_birthwt_as_the_file_comes(self, data_folder):
        table = pd.read_csv(data_folder / "birthwt.csv")
        groups = pd.read_csv(data_folder / "birthwt.groups.csv")["group"].tolist()
        model = RankRegressorCV(groups=groups).fit(table.drop(columns="bwt"), table["bwt"])
        assert len(model.active_groups_) == 8

    def test_row_groups_reach_a_splitter_under_its_alias(self):
        (X, y), site = draw(60, 4), np.arange(60) % 6
        with sklearn.config_context(enable_metadata_routing=True):
            routed = RankRegressorCV(alphas=3, cv=GroupKFold(3).set_split_request(groups="site"))
            make_pipeline(StandardScaler(with_std=False), routed).fit(X, y, site=site)
        direct = RankRegressorCV(alphas=3, cv=GroupKFold(3)).fit(X, y, groups=site)
        assert_allclose(routed.loss_path_, direct.loss_path_, rtol=1e-3)


class TestCopies:
    @pytest.mark.parametrize("store", [np.asarray, sparse.csr_array, pd.DataFrame])
    @pytest.mark.parametrize("rounded", [False, True])
    def test_a_bootstrap_gets_the_folds_of_its_distinct_rows(self, store, rounded, rng):
        (X, y), rows = draw(60, 20), rng.integers(60, size=120)
        y = np.round(y) if rounded else y
        labels = pd.factorize(rows)[0]
        splits = [
            (np.flatnonzero(np.isin(labels, train)), np.flatnonzero(np.isin(labels, test)))
            for train, test in SHUFFLED.split(np.unique(labels))
        ]
        found, expected = (
            RankRegressorCV(alphas=5, **cv).fit(store(X[rows]), y[rows])
            for cv in ({}, {"cv": splits})
        )
        assert_array_equal(found.loss_path_, expected.loss_path_)

    def test_the_elastic_net_is_not_led_to_overfit(self):
        X, y = draw(70, 50)
        once, thrice = (
            RankElasticNetCV().fit(np.tile(X, (times, 1)), np.tile(y, times)) for times in (1, 3)
        )
        truth = np.pad([2, 1.5, 1], (0, 47))
        assert np.linalg.norm(thrice.coef_ - truth) < 1.2 * np.linalg.norm(once.coef_ - truth)

    @pytest.mark.parametrize("width", [3, 6])
    @pytest.mark.parametrize("shape", [np.round, lambda y: np.maximum(y - 2, 0)])
    def test_rows_that_agree_by_chance_are_no_copies(self, width, shape, rng):
        X = rng.integers(2, size=(600, width))
        y = shape(X[:, 0] + rng.normal(size=600))
        by_number, by_splitter = (
            RankRegressorCV(alphas=3, cv=cv, jitter=1).fit(X, y) for cv in (5, SHUFFLED)
        )
        assert_array_equal(by_number.loss_path_, by_splitter.loss_path_)


class TestListsOfAlphas:
    @pytest.mark.parametrize("search", [RankRegressorCV, RankElasticNetCV])
    @pytest.mark.parametrize("alphas", [[1e3, 1e4], [0.6, 0.5]])
    def test_too_large_and_the_named_alpha_cures_it(self, search, alphas):
        X, y = draw(150, 8)
        options = {"ridges": [0]} if search is RankElasticNetCV else {}
        with pytest.warns(GridWarning, match="Extend alphas to smaller") as caught:
            model = search(alphas=alphas, **options).fit(X, y)
        named = float(re.search(r"and (\S+) has", str(caught[0].message))[1])
        assert RankRegressor(alpha=named).fit(X, y).score(X, y) > model.score(X, y) + 0.1

    def test_too_small(self):
        with pytest.warns(GridWarning, match="Extend alphas to larger"):
            RankRegressorCV(alphas=[1e-3, 1e-4]).fit(*draw(60, 40))

    def test_an_end_is_quiet_where_nothing_lies_beyond(self, rng):
        X, y = draw(300, 3)
        assert RankRegressorCV(alphas=[0.5, 0.001]).fit(X, y).alpha_ == 0.001
        assert not RankRegressorCV(alphas=[9, 5]).fit(X, rng.normal(size=300)).coef_.any()
