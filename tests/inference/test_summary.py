"""The summary, and its inference against Rfit's, against pairs, and by simulation."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import pairwise_loss, sample
from scipy import stats
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from rankgl import RankRegressor
from rankgl._inference.classical import _difference_quantile, infer
from rankgl.penalties import L1, GroupLasso

X, y, LABELS = sample(80, 6, size=1)


def unpenalized(X=X, y=y, weights=None, **options):
    return RankRegressor(alpha=0, tol=1e-9, **options).fit(X, y, weights)


def assert_agrees_with_rfit(folder, name):
    rfit = json.loads((folder / "rfit.json").read_text())[name]
    table = pd.read_csv(folder / f"{name}.csv")
    model = unpenalized(table.iloc[:, :-1], table.iloc[:, -1])
    summary = model.summary()
    assert_allclose(model.result_.primal_objective, rfit["exact_minimum_loss"], rtol=2e-9)
    assert_allclose(summary.tau, rfit["tau"], rtol=0.01)
    inference, evidence = summary.inference, model._record["evidence"]
    errors = np.r_[rfit["intercept_se"], rfit["coef_se"]]
    assert_allclose(infer(inference.estimates, evidence, None).standard_errors, errors, rtol=0.01)
    # Ours do not assume one spread, so they are of the same size only.
    assert np.all(np.abs(np.log(inference.standard_errors / errors)) < np.log(1.5))
    assert_allclose(inference.tau_s, rfit["tau_s"], rtol=0.01)
    assert_allclose(inference.robust_r2, rfit["robust_r2"], rtol=0.01)
    assert_allclose(inference.drop_test.statistic, rfit["drop_test_F"], rtol=0.01)
    assert_allclose(inference.drop_test.p_value, rfit["drop_test_p"], rtol=0.05, atol=1e-15)


def test_agrees_with_rfit():
    assert_agrees_with_rfit(Path(__file__).parent / "data", "generated")


@pytest.mark.parametrize(
    "name", ["telephone", "ffa", "rfit_baseball", "bbsalaries", "quail", "barro"]
)
def test_agrees_with_rfit_on_real_data(data_folder, name):
    assert_agrees_with_rfit(data_folder, name)


def test_the_quantile_of_differences_is_that_of_the_pairs():
    for values in (np.sort(y), np.sort(np.round(y)), np.zeros(5)):
        differences = np.abs(values - values[:, None])[np.triu_indices(len(values), 1)]
        expected = np.quantile(differences, 0.8, method="inverted_cdf")
        assert_allclose(_difference_quantile(values, 0.8), expected, rtol=1e-14)


def test_t_tests_and_intervals():
    model = unpenalized(X + 3)
    inference = model.summary().inference
    estimates, errors = np.r_[model.intercept_, model.coef_], inference.standard_errors
    assert_allclose(inference.p_values, 2 * stats.t.sf(np.abs(estimates / errors), inference.df))
    assert_allclose(
        inference.intervals(0.9).T, stats.t.interval(0.9, inference.df, estimates, errors)
    )


def test_under_one_spread_the_errors_approach_the_classical_ones():
    X, y, _ = sample(3000, 4, size=1)
    summary, design = unpenalized(X + 1, y).summary(), np.c_[np.ones(3000), X + 1]
    expected = summary.tau**2 * np.diag(np.linalg.inv(design.T @ design))
    expected[0] += (summary.inference.tau_s**2 - summary.tau**2) / 3000
    assert_allclose(summary.inference.standard_errors, np.sqrt(expected), rtol=0.06)


def test_a_column_on_a_few_rows_gets_the_classical_error_unless_they_are_clustered():
    rare = np.c_[X[:, :2], np.arange(80) % 40 == 3]
    summary, centred = unpenalized(rare).summary(), rare - rare.mean(axis=0)
    assert_allclose(
        summary.coef_se[2] ** 2, summary.tau**2 * np.linalg.inv(centred.T @ centred)[2, 2]
    )
    assert "'x2' assume one spread" in summary.note
    summary = RankRegressor(alpha=0).fit(rare, y, clusters=np.arange(80) // 2).summary()
    assert np.isnan(summary.coef_se).tolist() == [False, False, True]
    assert "No test of 'x2'" in summary.note


@pytest.mark.parametrize("noise", [stats.norm, stats.cauchy])
@pytest.mark.long
def test_coverage_and_level(noise):
    rng, truth = np.random.default_rng(0), np.array([5, 1, -1, 0, 0])
    X, covered, rejected = rng.standard_normal((100, 4)) + 0.3, [], []
    for _ in range(300):
        y = truth[0] + X @ truth[1:] + noise.rvs(size=100, random_state=rng)
        full, reduced = (RankRegressor(alpha=0, tol=1e-4).fit(part, y) for part in (X, X[:, :2]))
        inference = full.summary(reduced).inference
        low, high = inference.intervals().T
        covered.append((low < truth) & (truth < high))
        rejected.append(inference.drop_test.p_value < 0.05)
    assert np.all(np.abs(np.mean(covered, axis=0) - 0.95) < 0.038)  # three standard errors
    assert 0.012 < np.mean(rejected) < 0.088


def test_the_nested_test_by_its_definition():
    full, reduced = unpenalized(), unpenalized(X[:, :2])
    summary = full.summary(reduced)
    drop = pairwise_loss(y - reduced.predict(X[:, :2])) - pairwise_loss(y - full.predict(X))
    expected = drop * np.sqrt(3 * 80 * 79) / 2 / 4 / (summary.tau / 2)
    statistic, df, p_value = summary.inference.drop_test
    assert df == (4, 73)
    assert_allclose([statistic, p_value], [expected, stats.f.sf(expected, 4, 73)])


def test_units_outliers_and_dropped_rows():
    def numbers(model, scale=1):
        inference = model.summary().inference
        return [*inference.standard_errors / scale, inference.drop_test.statistic]

    plain = numbers(unpenalized(y=np.r_[1e3, y[1:]]))
    assert_allclose(numbers(unpenalized(y=np.r_[1e300, y[1:]])), plain, rtol=1e-3)
    assert_allclose(numbers(unpenalized(y=1e-200 * np.r_[1e3, y[1:]]), 1e-200), plain, rtol=1e-3)
    weighted = unpenalized(weights=np.r_[np.zeros(9), np.full(71, 2)])
    assert_allclose(numbers(weighted), numbers(unpenalized(X[9:], y[9:])), rtol=1e-3)


def test_factors_constants_and_excluded_columns():
    frame = pd.DataFrame({"x": X[:, 0], "one": 1.0, "site": list("abcd") * 20, "out": X[:, 1]})
    summary = unpenalized(frame, penalty=GroupLasso(weights={"out": np.inf})).summary()
    baseline = pd.get_dummies(frame[["x", "site"]], drop_first=True, dtype=float)
    expected = unpenalized(baseline).summary()
    assert_allclose(summary.coef_se[0], expected.coef_se[0], rtol=1e-3)
    assert summary.inference.drop_test.df == (4, 75)
    assert np.isnan(summary.coef_se).tolist() == [False, True, *[False] * 4, True]
    assert not summary.note + expected.note
    assert "site=a" in str(summary)


def test_weights_of_zero_on_every_group_are_no_penalty():
    summary = RankRegressor(L1(np.zeros(6)), tol=1e-9).fit(X, y).summary()
    assert_allclose(summary.coef_se, unpenalized().summary().coef_se)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (lambda: RankRegressor().fit(X, y), "a penalty selects"),
        (lambda: RankRegressor(alpha=1e-9).fit(X, y), "a penalty selects"),
        (lambda: RankRegressor(refine="scad").fit(X, y), "selected with the same data"),
        (lambda: RankRegressor(refine="select").fit(X, np.ones(80)), "selected with the same"),
        (lambda: unpenalized(scores="sign"), "Wilcoxon scores only"),
        (lambda: unpenalized(X[:8], y[:8]), "8 rows are too few"),
        (lambda: unpenalized(y=X[:, 0]), "too often tied"),
        (lambda: unpenalized(y=np.ones(80)), "too often tied"),
    ],
)
def test_it_says_why_there_is_no_p_value(model, reason):
    summary = model().summary()
    assert summary.inference is summary.coef_se is summary.intercept_se is summary.tau is None
    assert reason in " ".join(str(summary).split())
    assert "std. error" not in str(summary)


def test_a_fit_stands_if_its_tests_would_not_fit_in_memory(monkeypatch):
    monkeypatch.setattr("rankgl._inference.unpenalized._BYTES_PER_CELL", 2**50)
    assert "would not fit in memory" in unpenalized().summary().note


def test_an_uncertified_fit_says_so():
    with pytest.warns(ConvergenceWarning):
        summary = unpenalized(max_iter=1).summary()
    assert "NOT certified: max_iter" in str(summary)
    assert summary.tau is None


def test_the_table():
    labels = ["dose", "age", "dose", "noise", "kept", "noise"]
    model = RankRegressor(GroupLasso(labels, {"kept": 0})).fit(X, y)
    text = str(model.set_params(penalty="l1").summary())  # of the fit, and not of the parameters
    rows = {line.split()[0]: line for line in text.splitlines() if line}
    assert f"{model.alpha_:.4g} (simulated)" in rows["Alpha"]
    assert f"{model.dual_gap_:.1e} (certified)" in rows["Gap"]
    assert f"{np.linalg.norm(model.coef_[[0, 2]]):.5g}" in rows["dose"]
    assert "(unpenalized)" in rows["kept"]
    assert "noise" not in rows


def test_a_long_table_shows_the_largest_groups():
    wide, response, _ = sample(80, 200)
    model = RankRegressor(alpha=0.03).fit(wide, response)
    assert len(model.summary().groups) == len(model.active_groups_) > 40
    assert f"and {len(model.active_groups_) - 30} groups of smaller norm" in str(model.summary())


@pytest.mark.parametrize(
    ("reduced", "message"),
    [
        (lambda: RankRegressor().fit(X[:, :2], y), "No test is valid for reduced"),
        (lambda: unpenalized(X[:, :2], y + 1), "the same y"),
        (lambda: unpenalized(), "only some of these columns"),
        (lambda: unpenalized(X[:, :2]), "reduced fits better"),
        (lambda: [0, 1], "must be a fitted RankRegressor"),
    ],
)
def test_a_model_that_is_not_nested_is_refused(reduced, message):
    with pytest.raises(ValueError, match=message):
        unpenalized(X[:, 2:]).summary(reduced())


def test_not_fitted():
    with pytest.raises(NotFittedError):
        RankRegressor().summary()


def test_a_reduced_model_must_lie_within_the_full_one(rng):
    X = rng.normal(size=(80, 5))
    y = 3 * X[:, 0] + X[:, 1] + rng.normal(size=80)
    full = RankRegressor(alpha=0).fit(X[:, :3], y)
    merged = RankRegressor(alpha=0).fit(X[:, :1] + X[:, 1:2], y)
    assert full.summary(merged).inference.drop_test.df == (2, 76)
    with pytest.raises(ValueError, match="not nested"):
        full.summary(RankRegressor(alpha=0).fit(X[:, [0, 4]], y))


@pytest.mark.parametrize("refine", [None, "grow", "select", "mcp"])
def test_it_says_when_the_slopes_are_shrunk(refine, rng):
    X = rng.normal(size=(80, 3))
    y = 2 * X[:, 0] + rng.normal(size=80)
    assert "shrunk" in RankRegressor(refine=refine).fit(X, y).summary().facts["Slopes"]
    assert "Slopes" not in RankRegressor(alpha=0).fit(X, y).summary().facts
