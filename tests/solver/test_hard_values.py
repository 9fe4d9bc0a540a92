"""Ugly numbers: outliers, units, ties, degenerate columns and extreme weights."""

import numpy as np
import pytest
from bare import RankRegressor, alpha_max, simulate_alpha
from conic import assert_matches_clarabel
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified, sample

from rankgl.penalties import GroupLasso

X, y, LABELS = sample()


def fit(X=X, y=y, labels=LABELS, weights=None, sample_weight=None, alpha=0.15, **options):
    model = RankRegressor(GroupLasso(labels, weights), alpha=alpha, **options)
    return model.fit(X, y, sample_weight)


def optimal(X=X, y=y, labels=LABELS, weights=None, sample_weight=None, alpha=0.15, **options):
    """Fit, and hold the fit to Clarabel and to the test's own bound."""
    model = fit(X, y, labels, weights, sample_weight, alpha, **options)
    problem = Reference(X, y, model.alpha_, labels, weights, sample_weight, model.standardize)
    assert_certified(problem, model.result_)
    assert_matches_clarabel(problem, model.result_)
    return model


def with_columns(**columns):
    changed = X.copy()
    for name, values in columns.items():
        changed[:, int(name[1:])] = values
    return changed


@pytest.mark.parametrize("far", [1e9, 1e15, 1e300])
@pytest.mark.parametrize("pattern", [[1], [1] * 6, [1, -1, 2, -2, 3, 4]], ids=str)
@pytest.mark.parametrize("weighted", [False, True])
def test_outliers_moved_further_change_nothing(far, pattern, weighted):
    # Rows that share a far value tie there, so the near version must tie them too.
    near, moved = y.copy(), y.copy()
    near[: len(pattern)], moved[: len(pattern)] = 200 * np.array(pattern), far * np.array(pattern)
    weights = 1 + np.arange(60) % 4 if weighted else None
    expected, model = (
        fit(y=near, sample_weight=weights, tol=1e-11),
        fit(y=moved, sample_weight=weights),
    )
    problem = Reference(X, near, 0.15, LABELS, sample_weight=weights)
    assert problem.objective(model.coef_) <= (1 + 1e-6) * problem.objective(expected.coef_)
    assert_allclose(model.coef_, expected.coef_, atol=5e-3)
    assert_allclose(model.intercept_, expected.intercept_, atol=1e-2)
    assert_certified(Reference(X, moved, 0.15, LABELS, sample_weight=weights), model.result_)


@pytest.mark.parametrize("effect", [1e3, 1e9])
def test_a_wide_gap_in_y_that_the_model_explains(effect):
    rare = np.arange(60) < 12
    model = optimal(with_columns(x29=rare), y + effect * rare, np.arange(30), {29: 1e-3})
    assert_allclose(model.coef_[29], effect, rtol=0.01)


@pytest.mark.parametrize(("factor", "shift"), [(1e-12, 0), (1e12, 0), (-1, 0), (1, 1e9)])
def test_units_of_y(factor, shift):
    plain, changed = fit(), fit(y=factor * y + shift)
    assert_allclose(changed.coef_ / factor, plain.coef_, atol=1e-6)
    assert_allclose((changed.intercept_ - shift) / factor, plain.intercept_, atol=1e-5)
    assert abs(changed.n_iter_ - plain.n_iter_) <= 1


def test_permuted_rows_and_columns():
    rng = np.random.default_rng(0)
    rows, columns = rng.permutation(60), rng.permutation(30)
    plain, permuted = fit(), fit(X[rows][:, columns], y[rows], LABELS[columns])
    assert_allclose(permuted.coef_, plain.coef_[columns], atol=1e-8)
    assert permuted.n_iter_ == plain.n_iter_


@pytest.mark.parametrize("spread", [10, 1e4, 1e9])
@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("column", [0, 299])
def test_timestamps(spread, standardize, column):
    wide, response, labels = sample(40, 300)
    wide[:, column] = 1.7e12 + np.round(spread * wide[:, column])
    labels[column] = -1
    optimal(wide, response, labels, alpha=0.3, standardize=standardize)


@pytest.mark.parametrize("shift", [1e6, 1e12])
def test_shifting_x_changes_neither_slopes_nor_alpha(shift):
    wide, response, labels = sample(60, 600)
    wide = (wide + shift) - shift  # the same digits in both
    plain, shifted = (fit(wide + c, response, labels, alpha="auto") for c in (0, shift))
    assert_allclose(shifted.alpha_, plain.alpha_, rtol=1e-6)
    assert_allclose(shifted.coef_, plain.coef_, atol=1e-5)


def test_mixed_units_are_certified_and_standardize_evens_them():
    units = 10.0 ** np.repeat(np.arange(-5, 5), 3)
    model = fit(X * units, alpha="auto")
    assert_certified(Reference(X * units, y, model.alpha_, LABELS), model.result_)
    cured = fit(X * units, alpha="auto", standardize=True)
    by_hand = fit(X / X.std(axis=0), alpha="auto")
    assert_allclose(cured.alpha_, by_hand.alpha_, rtol=1e-6)
    assert_allclose(cured.coef_ * units * X.std(axis=0), by_hand.coef_, atol=1e-5)


def test_mixed_units_within_a_group():
    optimal(X * np.tile([1e-4, 1, 1e4], 10))


@pytest.mark.parametrize(
    "tied",
    [y > 0, np.floor(np.abs(y)), np.clip(np.round(y), -2, 2), y * (np.arange(60) % 5 == 0)],
    ids=["binary", "counts", "ratings", "mostly zeros"],
)
@pytest.mark.parametrize("alpha", [0, 0.01, 0.1])
def test_tied_responses(tied, alpha):
    optimal(y=tied, alpha=alpha)
    assert not fit(y=tied, alpha=alpha_max(X, tied, groups=LABELS)).coef_.any()


def test_duplicate_rows():
    rows = np.random.default_rng(0).integers(25, size=60)
    optimal(X[rows], y[rows])


@pytest.mark.parametrize("alpha", ["auto", 0])
@pytest.mark.parametrize("sample_weight", [None, np.arange(60)])
def test_constant_response(alpha, sample_weight):
    model = fit(y=np.full(60, 0.1), alpha=alpha, sample_weight=sample_weight)
    assert not model.coef_.any()
    assert (model.intercept_, model.dual_gap_) == (0.1, 0)


@pytest.mark.parametrize("outlier", [0, 1e6])
@pytest.mark.parametrize("alpha", [0, 0.01])
def test_an_exact_fit_is_recovered(outlier, alpha):
    truth = np.r_[1.0, -2, 3, np.zeros(9)]
    exact = X[:, :12] @ truth + 5 + outlier * (np.arange(60) == 7)
    model = fit(X[:, :12], exact, LABELS[:12], alpha=alpha)
    assert_allclose([*model.coef_, model.intercept_], [*truth, 5], atol=1e-4)


@pytest.mark.parametrize("alpha", [1e-4, 1e-7])
def test_more_columns_than_rows_with_tiny_alpha(alpha):
    wide, response, labels = sample(25, 90)
    model = fit(wide, response, labels, alpha=alpha)
    assert Reference(wide, response, alpha, labels).gap(model.coef_, model.dual_coef_) <= 1.1e-6
    assert_allclose(model.predict(wide), response, atol=1e-6)


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("alpha", ["auto", 0.05, 0])
def test_constant_and_duplicate_columns(standardize, alpha):
    degenerate = with_columns(x1=0.1, x6=0, x7=-3e15, x8=1 / 3, x9=X[:, 0], x10=X[:, 0])
    model = optimal(degenerate, weights={3: 0.5}, alpha=alpha, standardize=standardize)
    assert not model.coef_[[1, 6, 7, 8]].any()
    assert 2 not in model.active_groups_


def test_only_constant_columns():
    model = fit(np.full((60, 30), 0.1), alpha="auto")
    assert not model.coef_.any()
    assert model.intercept_ == np.median(y)


@pytest.mark.parametrize("weight", [0, 1])
def test_a_full_set_of_dummies(weight):
    dummies = np.eye(3)[np.arange(60) % 3]
    optimal(np.c_[X[:, :27], dummies], y + dummies @ [4, 0, -4], weights={9: weight})


def test_a_group_wider_than_the_rows():
    optimal(X[:12], y[:12], np.arange(30) // 25, alpha=0.05)


@pytest.mark.parametrize("alpha", [0, 1e-12, 1e-8, 1e-4])
def test_zero_and_tiny_alpha(alpha):
    optimal(alpha=alpha)


def test_weight_zero_leaves_groups_unpenalized():
    assert optimal(weights={8: 0, 9: 0}, alpha=50).active_groups_.tolist() == [8, 9]
    everything = optimal(weights=dict.fromkeys(range(10), 0), alpha="auto")
    assert_array_equal(everything.coef_, fit(alpha=0).coef_)


def test_the_simulation_ignores_what_unpenalized_columns_explain():
    penalty, entangled = GroupLasso(LABELS, {0: 0}), X + 20 * X[:, :1] * (LABELS > 0)
    assert_allclose(simulate_alpha(entangled, penalty), simulate_alpha(X, penalty), rtol=1e-4)


@pytest.mark.parametrize("alpha", [0.15, "auto", 0])
def test_extreme_and_infinite_weights(alpha):
    weights = {0: np.inf, **dict(zip(range(1, 10), np.logspace(-4, 4, 9), strict=True))}
    assert not optimal(weights=weights, alpha=alpha).coef_[:3].any()


def test_every_group_excluded():
    assert not fit(weights=np.full(10, np.inf), alpha="auto").coef_.any()


@pytest.mark.parametrize(("n", "p", "size"), [(2, 1, 1), (2, 5, 1), (3, 5, 5), (60, 1, 1)])
@pytest.mark.parametrize("alpha", [0.01, "auto"])
def test_smallest_shapes(n, p, size, alpha):
    assert optimal(X[:n, :p], y[:n], np.arange(p) // size, alpha=alpha).coef_.shape == (p,)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("weights", [None, {1: 0}])
def test_values_whose_squares_leave_the_range(scale, standardize, weights):
    options = {"alpha": "auto", "standardize": standardize, "weights": weights}
    expected = fit(**options).coef_
    assert_allclose(fit(X * scale, **options).coef_ * scale, expected, atol=1e-5)
    assert_allclose(fit(y=y * scale, **options).coef_ / scale, expected, atol=1e-5)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_coefficients_that_cannot_be_represented(scale):
    with pytest.raises(ValueError, match="Rescale X or y"):
        fit(X * scale, y / scale, alpha="auto")


@pytest.mark.parametrize("scale", [1e-320, 1e307])
@pytest.mark.parametrize("options", [{"alpha": "auto"}, {"alpha": 0}, {"standardize": True}])
def test_x_at_the_ends_of_the_range(scale, options):
    with pytest.raises(ValueError, match="Rescale"):
        fit(X * scale, **options)


@pytest.mark.parametrize("alpha", [1e-300, 1e300])
@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_alpha_far_from_the_scale_of_x(alpha, scale):
    model = fit(X * scale, alpha=alpha)
    expected = fit(alpha=0 if alpha < 1 else 100)
    assert_allclose(model.result_.primal_objective, expected.result_.primal_objective, rtol=2e-6)


class TestSampleWeights:
    counts = np.random.default_rng(0).integers(4, size=60)

    @pytest.mark.parametrize("standardize", [False, True])
    @pytest.mark.parametrize("decades", [0.5, 4])
    def test_uneven(self, standardize, decades):
        weights = 10 ** np.random.default_rng(1).uniform(-decades, decades, 60)
        optimal(sample_weight=weights, weights={4: 0}, standardize=standardize)

    @pytest.mark.parametrize("heavy", [1e6, 1e12, 1e30])
    @pytest.mark.long
    def test_one_row_outweighs_the_rest(self, heavy, recwarn):
        weights = np.r_[heavy, np.ones(59)]
        model, problem = fit(sample_weight=weights), Reference(X, y, 0.15, LABELS, None, weights)
        excess = 1 - problem.objective(
            fit(sample_weight=np.r_[1e5, np.ones(59)]).coef_
        ) / problem.objective(model.coef_)
        assert excess <= model.dual_gap_
        assert model.result_.converged == (not recwarn)

    def test_equal_is_unweighted(self):
        assert_array_equal(
            fit(sample_weight=np.full(60, 0.3), alpha="auto").coef_, fit(alpha="auto").coef_
        )

    @pytest.mark.parametrize("standardize", [False, True])
    def test_zero_drops_the_row(self, standardize):
        kept, options = self.counts > 0, {"alpha": "auto", "standardize": standardize}
        spoilt = np.where(kept[:, None], X, 1e100), np.where(kept, y, -1e100)
        weighted, dropped = (
            fit(*spoilt, sample_weight=kept, **options),
            fit(X[kept], y[kept], **options),
        )
        assert_allclose(weighted.alpha_, dropped.alpha_, rtol=1e-6)
        assert_allclose(weighted.coef_, dropped.coef_, atol=1e-5)
        assert_allclose(weighted.intercept_, dropped.intercept_, atol=1e-5)

    @pytest.mark.parametrize("standardize", [False, True])
    def test_whole_numbers_repeat_the_row(self, standardize):
        total, rows = self.counts.sum(), np.repeat(np.arange(60), self.counts)
        rescaled = 0.15 * (total**2 - self.counts @ self.counts) / (total**2 - total)
        options = {"standardize": standardize, "tol": 1e-12}
        weighted = fit(sample_weight=self.counts, **options)
        repeated = fit(X[rows], y[rows], alpha=rescaled, **options)
        assert_allclose(weighted.coef_, repeated.coef_, atol=1e-5)
        assert_allclose(weighted.intercept_, repeated.intercept_, atol=1e-5)

    @pytest.mark.parametrize("factor", [1e-300, 0.1, 1e300])
    def test_only_ratios_matter(self, factor):
        plain, scaled = (fit(sample_weight=c * self.counts, alpha="auto") for c in (1, factor))
        assert_allclose(scaled.coef_, plain.coef_, atol=1e-6)
        assert_allclose(scaled.intercept_, plain.intercept_, atol=1e-6)
