"""``clusters`` in every estimator's ``fit``."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    LeaveOneOut,
    ShuffleSplit,
    cross_validate,
)

from rankgl import (
    GroupSelector,
    RankAdditiveRegressor,
    RankElasticNetCV,
    RankRegressor,
    RankRegressorCV,
)
from rankgl._fitting import searching
from rankgl._local.clustered import cluster_test
from rankgl._local.units import Clusters
from rankgl._objective import flips
from rankgl.exceptions import SmallSampleWarning
from rankgl.penalties import L1

CLUSTERS = np.arange(320) // 8
ESTIMATORS = [
    RankRegressor(),
    RankRegressorCV(alphas=5),
    RankElasticNetCV(alphas=5),
    RankAdditiveRegressor(),
]


def draw(seed=0, slope=0.0, columns=30):
    """Half of the variance of each column, and of the noise, is shared within a cluster."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(320, columns)) + rng.normal(size=(40, columns))[CLUSTERS]
    return X, slope * X[:, :2].sum(axis=1) + rng.standard_t(4, 320) + rng.normal(size=40)[CLUSTERS]


def chosen(model):
    return {*model.terms_} if hasattr(model, "terms_") else {*model.active_groups_.tolist()}


class TestSelection:
    @pytest.mark.parametrize(
        ("model", "draws"),
        [
            (RankRegressor(), 100),
            (RankRegressor(refine="select"), 40),
            (RankAdditiveRegressor(), 20),
            (RankAdditiveRegressor(refine="select"), 20),
        ],
    )
    @pytest.mark.long
    def test_noise_is_left_out(self, model, draws):
        noises = [
            draw(seed, columns=15 if hasattr(model, "linear") else 200) for seed in range(draws)
        ]
        assert np.mean([not chosen(model.fit(*own, clusters=CLUSTERS)) for own in noises]) >= 0.85
        assert np.mean([not chosen(model.fit(*own)) for own in noises[:20]]) <= 0.7

    @pytest.mark.parametrize("refine", [None, "select", "grow", "scad"])
    def test_signal_is_found(self, refine):
        model = RankRegressor(refine=refine)
        found = [chosen(model.fit(*draw(seed, 1.5), clusters=CLUSTERS)) for seed in range(10)]
        assert all(own >= {0, 1} for own in found)
        assert sum(map(len, found)) <= 20 + (1 if refine == "select" else 6)

    def test_alpha_is_a_quantile_under_random_signs(self, rng):
        X, y = draw()
        model = RankRegressor(n_draws=4000, alpha_safety=1, standardize=False).fit(
            X, y, clusters=CLUSTERS
        )
        gradient = 2 * (2 * stats.rankdata(y) - 321) / (320 * 319)
        sums = np.eye(40)[CLUSTERS].T @ ((X - X.mean(axis=0)) * gradient[:, None])
        pulls = np.abs(rng.choice([-1, 1], (4000, 40)) @ sums).max(axis=1)
        assert not chosen(model)
        assert_allclose(model.alpha_, np.quantile(pulls, 0.9) * np.sqrt(40 / 39), rtol=0.02)

    @pytest.mark.parametrize("weighted", [False, True])
    def test_a_tall_table_is_summed_by_cluster_with_the_same_result(self, weighted, monkeypatch):
        X, y = draw(slope=1)
        model, weights = RankRegressor(groups=3), np.arange(320) % 3 if weighted else None
        expected = model.fit(X + 100, y, weights, clusters=CLUSTERS).alpha_
        monkeypatch.setattr(flips, "_MANY_ROWS", 0)
        monkeypatch.delattr(flips.Flips, "on_rows")
        assert_allclose(model.fit(X + 100, y, weights, clusters=CLUSTERS).alpha_, expected, 1e-4)

    def test_a_column_that_is_constant_in_clusters_gets_the_t_test_of_their_means(self, rng):
        x, scores = np.resize([1.0, -1.0], 40), draw()[1]
        direction = x[CLUSTERS][None, None] / np.sqrt(320)
        log_p = cluster_test(Clusters(CLUSTERS), direction, scores - scores.mean(), np.ones(1), 0)
        means = scores.reshape(40, 8).mean(axis=1)
        assert_allclose(np.exp(log_p), stats.ttest_ind(means[::2], means[1::2]).pvalue, rtol=0.05)

    def test_the_clusters_own_factor_is_not_selected_and_can_be_free(self):
        X, y = draw(slope=1.5, columns=5)
        frame = pd.DataFrame(X).add_prefix("x").assign(site=pd.Categorical(CLUSTERS))
        model = RankRegressor(refine="select", standardize=True)
        assert chosen(model.fit(frame, y, clusters=CLUSTERS)) == {"x0", "x1"}
        free = RankRegressor(L1(np.r_[[1] * 5, [0] * 40]), refine="select")
        free.fit(pd.get_dummies(frame), y, clusters=CLUSTERS)
        assert_array_equal(free.coef_[:5] != 0, [1, 1, 0, 0, 0])

    @pytest.mark.long
    def test_bands_widen_to_cover(self):
        covered = np.zeros(2)
        for seed in range(100):
            X, y = draw(seed, 1.5, columns=2)
            rows = np.random.default_rng(seed).permutation(320)  # or their order would show them
            X, y = X[rows], y[rows]
            for k, clusters in enumerate([CLUSTERS[rows], None]):
                model = RankAdditiveRegressor(linear=[0, 1], interactions=None)
                effect = model.fit(X, y, clusters=clusters).effect(0, [X[:, 0].mean() + 1])
                covered[k] += effect.low[0] < 1.5 < effect.high[0]
        assert covered[0] >= 90 > covered[1]


@pytest.mark.parametrize("model", ESTIMATORS)
class TestEveryEstimator:
    def test_each_row_its_own_cluster_is_the_plain_fit(self, model):
        X, y = draw(slope=1, columns=5)
        expected = model.fit(X, y).predict(X)
        assert_array_equal(model.fit(X, y, clusters=np.arange(320)).predict(X), expected)

    def test_labels_of_any_kind_and_the_summary(self, model):
        X, y = draw(slope=1, columns=5)
        expected = model.fit(X, y, clusters=CLUSTERS).predict(X)
        model.fit(X, y, clusters=[f"site {99 - code}" for code in CLUSTERS])
        stored = pickle.loads(pickle.dumps(model))
        assert_array_equal(stored.predict(X), expected)
        assert "320 rows in 40 clusters" in repr(stored.summary())

    def test_rows_of_weight_zero_do_not_count(self, model):
        X, y = draw(slope=1, columns=5)
        model.fit(X, y, np.arange(320) >= 40, clusters=CLUSTERS)
        assert "in 35 clusters" in repr(model.summary())

    def test_too_few(self, model):
        X, y = draw(slope=1, columns=5)
        with pytest.warns(SmallSampleWarning, match="only 5 clusters"):
            assert "only 5 clusters" in model.fit(X, y, clusters=CLUSTERS // 8).summary().note
        with pytest.warns(SmallSampleWarning, match="4 of the 20 clusters hold nearly all"):
            model.fit(X, y, clusters=np.minimum(np.arange(320), 19))

    @pytest.mark.parametrize(
        ("clusters", "message"),
        [
            (np.zeros(320), "one label for all rows"),
            (CLUSTERS[1:], "319 labels"),
            ("site", "one label for each row"),
            (np.r_[np.nan, CLUSTERS[1:]], "for row 0"),
        ],
    )
    def test_bad_clusters(self, model, clusters, message):
        with pytest.raises(ValueError, match=message):
            model.fit(*draw(columns=5), clusters=clusters)

    def test_a_shuffled_index(self, model):
        X, y = draw(slope=1, columns=5)
        with pytest.raises(ValueError, match="index of clusters"):
            model.fit(pd.DataFrame(X), y, clusters=pd.Series(CLUSTERS)[::-1])


class TestFolds:
    @pytest.fixture
    def seen(self, monkeypatch):
        splits, original = [], searching.cross_validate

        def spy(routes, y, given, *rest):
            splits.extend(given)
            return original(routes, y, given, *rest)

        monkeypatch.setattr(searching, "cross_validate", spy)
        return splits

    @pytest.mark.parametrize("search", [RankRegressorCV, RankElasticNetCV])
    @pytest.mark.parametrize(
        "cv",
        [None, 4, KFold(3, shuffle=True), ShuffleSplit(2), LeaveOneOut(), GroupKFold(3)],
        ids=repr,
    )
    def test_no_cluster_is_parted(self, search, cv, seen, rng):
        clusters = rng.permutation(CLUSTERS // 4)
        search(cv=cv, alphas=3).fit(*draw(slope=1, columns=3), clusters=clusters)
        assert seen
        for train, test in seen:
            assert not {*clusters[train]} & {*clusters[test]}
            assert len(train) + len(test) == 320

    @pytest.mark.parametrize(
        ("sizes", "rows"),
        [
            ({"test_size": 30}, (290, 30)),
            ({"test_size": 100}, (220, 100)),
            ({"test_size": 0.25}, (240, 80)),
            ({"train_size": 150, "test_size": 60}, (150, 60)),
            ({"test_size": 1}, (319, 1)),
        ],
        ids=str,
    )
    def test_the_sizes_of_a_shuffle_split_count_rows(self, sizes, rows, seen, rng):
        clusters = rng.integers(40, size=320)
        cv = ShuffleSplit(4, random_state=0, **sizes)
        RankRegressorCV(cv=cv, alphas=3).fit(*draw(slope=1, columns=3), clusters=clusters)
        assert len({tuple(test) for _, test in seen}) == 4
        for train, test in seen:
            assert not {*clusters[train]} & {*clusters[test]}
            assert np.abs(np.r_[len(train), len(test)] - rows).max() <= np.bincount(clusters).max()

    def test_a_shuffle_split_leaves_a_cluster_to_train_on(self, seen):
        search = RankRegressorCV(cv=ShuffleSplit(2, test_size=319), alphas=3)
        search.fit(*draw(slope=1, columns=3), clusters=CLUSTERS)
        assert [len(train) for train, _ in seen] == [8, 8]

    @pytest.mark.parametrize("search", [RankRegressorCV, RankElasticNetCV])
    def test_a_splitter_written_by_hand_gets_the_clusters_own_labels(self, search, seen):
        class NorthLast:
            def split(self, X, y=None, groups=None):
                north = np.char.startswith(groups, "north")
                yield np.flatnonzero(~north), np.flatnonzero(north)

        sites = np.array([f"{'north' if own < 10 else 'south'} {own}" for own in CLUSTERS])
        X, y = draw(slope=1, columns=3)
        search(cv=NorthLast(), alphas=3).fit(X, y, clusters=sites)
        search(cv=NorthLast(), alphas=3).fit(X, y, groups=sites[::-1], clusters=sites)
        assert [test.tolist() for _, test in seen] == [[*range(80)], [*range(240, 320)]]

    def test_clusters_of_one_row_still_serve_as_groups(self, seen):
        search = RankRegressorCV(cv=GroupKFold(4), alphas=3)
        search.fit(*draw(slope=1, columns=3), clusters=range(320))
        assert [len(test) for _, test in seen] == [80] * 4

    def test_copies_in_two_clusters_stay_together_too(self, seen):
        X, y = draw(slope=1, columns=3)
        X, y = np.r_[X, X], np.r_[y, y]
        RankRegressorCV(alphas=3).fit(X, y, clusters=np.r_[CLUSTERS, 40 + CLUSTERS])
        assert all(not {*y[train]} & {*y[test]} for train, test in seen)

    def test_fewer_clusters_than_folds(self):
        with pytest.raises(ValueError, match="only 40 clusters, too few for 50 folds"):
            RankRegressorCV(cv=50).fit(*draw(columns=3), clusters=CLUSTERS)


def test_with_weights_a_quantile_and_a_wild_row():
    X, y = draw(slope=1.5)
    X[0, 0], weights = 500, 1 + np.arange(320) % 3
    model = RankRegressor(refine="select", leverage="resist", scores="sign")
    assert chosen(model.fit(X, y, weights, clusters=CLUSTERS)) == {0, 1}
    assert model.row_weights_[0] == 0


def test_they_are_routed():
    X, y = draw(slope=1.5, columns=5)
    selector = GroupSelector().fit(X, y, clusters=CLUSTERS)
    assert "40 clusters" in repr(selector.estimator_.summary())
    with sklearn.config_context(enable_metadata_routing=True):
        model = RankRegressorCV(alphas=3).set_fit_request(clusters=True)
        params = {"clusters": CLUSTERS}
        fits = cross_validate(model, X, y, cv=2, params=params, return_estimator=True)
    assert "20 clusters" in repr(fits["estimator"][0].summary())
