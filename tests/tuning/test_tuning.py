"""The simulated alpha, and alpha_max."""

import dask.array
import numpy as np
import pytest
from bare import RankRegressor, alpha_max, simulate_alpha
from memory import peak_bytes
from numpy.testing import assert_allclose
from reference import sample
from scipy import sparse

from rankgl import datasets, metrics, solve
from rankgl._design import local
from rankgl._objective import draws as null_draws
from rankgl.penalties import L1, GroupLasso, OverlappingGroupLasso, SparseGroupLasso
from rankgl.scores import Quantile


def algorithm_1(X, labels, weights, level, safety, draws, seed):
    """The paper's Algorithm 1, one draw at a time."""
    n, rng, norms = len(X), np.random.default_rng(seed), []
    for _ in range(draws):
        gradient = 2 / (n * (n - 1)) * X.T @ (2 * rng.permutation(np.arange(1, n + 1)) - (n + 1))
        norms.append(max(np.linalg.norm(gradient[labels == g]) / w for g, w in weights.items()))
    return safety * np.quantile(norms, 1 - level)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("small_blocks", [False, True])
def test_simulation_follows_algorithm_1(monkeypatch, order, small_blocks):
    if small_blocks:
        monkeypatch.setattr(null_draws, "BLOCK_COLUMNS", 4)
        monkeypatch.setattr(local, "BLOCK_COLUMNS", 4)
        monkeypatch.setattr(null_draws, "_SMALL_BATCH", 700)
    rng = np.random.default_rng(0)
    X, labels = np.asarray(sample(50, 40)[0], order=order), rng.integers(9, size=40)
    weights = {label: rng.uniform(1, 3) for label in set(labels.tolist())}
    alpha = simulate_alpha(
        X,
        GroupLasso(labels, weights),
        alpha_level=0.2,
        alpha_safety=1.3,
        n_draws=99,
        random_state=5,
    )
    assert_allclose(alpha, algorithm_1(X, labels, weights, 0.2, 1.3, 99, 5), rtol=1e-5)


def test_seeds():
    X, y, labels = sample()
    alpha = simulate_alpha(X, groups=labels)
    assert RankRegressor(groups=labels).fit(X, y).alpha_ == alpha
    assert simulate_alpha(X, groups=labels, random_state=np.random.default_rng(0)) == alpha
    for seed in (1, None, np.random.RandomState(0)):
        other = simulate_alpha(X, groups=labels, random_state=seed)
        assert other != alpha
        assert_allclose(other, alpha, rtol=0.2)


@pytest.mark.parametrize(("n", "p"), [(50, 100_000), (60_000, 3)])
def test_simulation_memory_is_bounded(n, p):
    X = np.random.default_rng(0).standard_normal((n, p))
    _, peak = peak_bytes(lambda: simulate_alpha(X))
    assert peak < 500 * max(n, p) * 8 / 2  # half of all the draws, or of all their products


@pytest.mark.parametrize("kind", ["plain", "sample weights", "unpenalized", "both"])
@pytest.mark.long
def test_a_null_fit_is_empty_at_the_stated_level(kind):
    rng, trials = np.random.default_rng(0), 500
    X, _, labels = sample(80, 60)
    weighted, free = kind in ("sample weights", "both"), kind in ("unpenalized", "both")
    penalty = GroupLasso(labels, {0: 0, 1: 0, 2: 0} if free else None)
    weights = rng.lognormal(0, 0.7, 80) if weighted else None
    alpha = simulate_alpha(X, penalty, sample_weight=weights, n_draws=10_000)
    signal = 3 * free * X[:, :9].sum(axis=1)
    fits = (
        solve(X, signal + rng.standard_t(2, 80), penalty, alpha, sample_weight=weights, tol=1e-5)
        for _ in range(trials)
    )
    empty = np.mean([not fit.coef[9 * free :].any() for fit in fits])
    assert 0.9 - 3 * np.sqrt(0.09 / trials) <= empty < 0.98


THREES = np.arange(60) // 3
NULL_CASES = {
    "ridge": (GroupLasso(THREES, ridge=10), "wilcoxon"),
    "positive lasso": (L1(positive=True), "wilcoxon"),
    "positive groups": (GroupLasso(THREES, positive=True), "wilcoxon"),
    "positive sparse groups": (SparseGroupLasso(THREES, positive=True), "wilcoxon"),
    "positive quantile": (L1(positive=True), Quantile(0.9)),
    "overlap": (OverlappingGroupLasso([range(k, k + 6) for k in range(0, 55, 2)]), "wilcoxon"),
}


def share_of_empty_fits(penalty, scores="wilcoxon", free=0, trials=500):
    """On skewed columns, where a one-sided alpha of the wrong side would miss the level."""
    rng, X = np.random.default_rng(0), np.exp(0.7 * sample(80, 60)[0])
    alpha = simulate_alpha(X, penalty, scores=scores, n_draws=10_000)
    responses = 3 * X[:, :free].sum(axis=1) + rng.standard_t(2, (trials, 80))
    fits = (solve(X, y, penalty, alpha, scores=scores, tol=1e-5) for y in responses)
    return np.mean([not fit.coef[free:].any() for fit in fits])


@pytest.mark.parametrize("kind", NULL_CASES)
@pytest.mark.long
def test_the_level_under_a_ridge_a_sign_or_overlap(kind):
    assert abs(share_of_empty_fits(*NULL_CASES[kind]) - 0.905) < 3 * np.sqrt(0.09 / 500)


@pytest.mark.long
def test_a_sign_leaves_the_approximate_level_beside_unpenalized_columns_as_it_is():
    plain, signed = (
        share_of_empty_fits(GroupLasso(THREES, {0: 0, 1: 0, 2: 0}, positive=positive), free=9)
        for positive in (False, True)
    )
    assert abs(signed - plain) < 3 * np.sqrt(0.09 / 500)


@pytest.mark.parametrize("weights", [None, {1: 5, 2: np.inf}, {0: 0}])
@pytest.mark.parametrize("weighted", [False, True])
def test_alpha_max_is_the_threshold(weights, weighted):
    X, y, labels = sample()
    options = {
        "sample_weight": 1 + np.arange(60) % 3 if weighted else None,
        "standardize": weighted,
    }
    penalty, first = GroupLasso(labels, weights), 3 * (weights == {0: 0})
    top = alpha_max(X, y, penalty, **options)
    assert not solve(X, y, penalty, top * 1.0001, tol=1e-10, **options).coef[first:].any()
    assert solve(X, y, penalty, top * 0.99, tol=1e-10, **options).coef[first:].any()


# The paper's Rank_GLasso rows under signal S1, for the noises E1 to E6.
L2_ERRORS = {
    "C1": [0.334, 0.751, 0.898, 0.783, 0.841, 1.14],
    "C2": [0.453, 0.651, 0.913, 0.756, 0.782, 0.989],
}
MODEL_ERRORS = {
    "C1": [0.0567, 0.290, 0.458, 0.359, 0.408, 0.643],
    "C2": [0.0571, 0.174, 0.296, 0.261, 0.234, 0.663],
}


@pytest.mark.parametrize(
    ("covariance", "alpha", "false_positives"), [("C1", 0.093, (400, 700)), ("C2", 0.152, (0, 20))]
)
@pytest.mark.long
def test_the_papers_results(covariance, alpha, false_positives):
    # Each published figure is one draw, so the six noises are pooled.
    ratios, false = [], []
    for seed in range(30):
        X, y, truth, groups = datasets.make_regression(
            covariance=covariance, noise=f"E{seed % 6 + 1}", random_state=seed
        )
        model = RankRegressor(groups=groups).fit(X, y)
        assert_allclose(model.alpha_, alpha, rtol=0.1)
        assert metrics.false_negatives(truth, model.coef_) == 0
        errors = metrics.l2_error(truth, model.coef_), metrics.model_error(truth, model.coef_, X)
        published = L2_ERRORS[covariance][seed % 6], MODEL_ERRORS[covariance][seed % 6]
        ratios.append(np.divide(errors, published))
        false.append(metrics.false_positives(truth, model.coef_))
    assert_allclose(np.exp(np.log(ratios).mean(axis=0)), 1, atol=0.15)
    assert false_positives[0] <= np.median(false) <= false_positives[1]


def tall(kind, n=8000):
    rng, time = np.random.default_rng(0), np.linspace(0, 1, n)[:, None]
    smooth = np.c_[time, time**2, np.sin(9 * time)]
    return smooth if kind == "trending" else rng.standard_cauchy((n, 3))


@pytest.mark.parametrize("kind", ["trending", "heavy-tailed"])
def test_shifted_draws_are_as_good_as_shuffled_ones(kind):
    X, rng = tall(kind), np.random.default_rng(1)
    scores = (4 * np.arange(1, len(X) + 1) - 2 * len(X) - 2) / (len(X) * (len(X) - 1))
    pulls = np.array([np.abs(rng.permutation(scores) @ X).max() for _ in range(5000)])
    alphas = [simulate_alpha(X, alpha_safety=1, random_state=seed) for seed in range(60)]
    levels = [np.mean(pulls > alpha) for alpha in alphas]
    assert abs(np.mean(levels) - 0.1) < 3 * np.sqrt(0.09 / 5000 + 0.09 / 500 / 60)
    assert np.std(levels) < 1.3 * np.sqrt(0.09 / 500)


@pytest.mark.parametrize("store", [np.asfortranarray, sparse.csc_array, dask.array.from_array])
def test_shifted_draws_with_any_storage_and_level(store):
    X = tall("trending")
    assert_allclose(simulate_alpha(store(X + 1e6)), simulate_alpha(X), rtol=1e-4)


def test_shifted_draws_leave_out_rows_of_weight_zero():
    X, kept = tall("heavy-tailed", 12_000), np.arange(12_000) % 4 > 0
    assert_allclose(simulate_alpha(X, sample_weight=kept), simulate_alpha(X[kept]), rtol=1e-5)


def test_shifted_draws_beside_an_unpenalized_column():
    X = tall("trending")
    rest = X[:, 1:] - X[:, :1] * np.polyfit(X[:, 0], X[:, 1:], 1)[0]
    assert_allclose(simulate_alpha(X, L1([0, 1, 1])), simulate_alpha(rest), rtol=2e-3)


@pytest.mark.parametrize("store", [sparse.csc_array, dask.array.from_array])
def test_shifted_draws_do_not_depend_on_their_batches(store):
    X, options = tall("heavy-tailed", 20_000), {"sample_weight": np.arange(20_000) % 9 > 0}
    assert_allclose(simulate_alpha(store(X), **options), simulate_alpha(X, **options), rtol=1e-5)
