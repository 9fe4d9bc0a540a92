"""What the pictures draw."""

import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from reference import sample
from scipy.stats import median_abs_deviation, rankdata, sem
from sklearn.exceptions import NotFittedError

from rankgl import (
    RankElasticNetCV,
    RankRegressor,
    RankRegressorCV,
    group_tests,
    plot,
    rank_path,
    solve,
)
from rankgl.penalties import OverlappingGroupLasso

matplotlib.use("agg")
X, y, LABELS = sample()
NAMES = np.array(["_a", "$b^$", *"cdefghij"])[LABELS]
MODEL = RankRegressor(groups=NAMES, tol=1e-11).fit(X, y)


@pytest.fixture
def ax():
    axes = Figure(layout="constrained").subplots()
    yield axes
    axes.figure.draw_without_rendering()


def drawn(ax, label):
    return next(artist for artist in ax.get_children() if artist.get_label() == label)


def test_path(ax):
    path = rank_path(X, y, groups=NAMES, alphas=[0.5, 0.2, 0.05, 0])
    assert plot.path(path, n_labels=2, ax=ax) is ax
    assert_array_equal(drawn(ax, "simulated alpha").get_xdata(), [MODEL.alpha_] * 2)
    assert_allclose(
        drawn(ax, " _a").get_ydata(), np.linalg.norm((path.coefs * X.std(axis=0))[:3, :3], axis=1)
    )
    assert len(ax.lines) == 11
    assert len(ax.get_legend().get_texts()) == 4


def test_null_distribution(ax):
    assert plot.null_distribution(MODEL, X, y, n_labels=2, ax=ax) is ax
    gradient = (X / X.std(axis=0)).T @ (4 * rankdata(y) - 122) / (60 * 59)
    scores = np.linalg.norm(gradient.reshape(10, 3), axis=1) / np.sqrt(3)
    chosen = MODEL.get_support()[::3]
    assert_allclose(drawn(ax, "in the model").get_offsets()[:, 1], scores[chosen])
    assert_allclose(drawn(ax, "left out").get_offsets()[:, 1], scores[~chosen])
    assert_array_equal(drawn(ax, "simulated alpha").get_ydata(), [MODEL.alpha_] * 2)
    beyond = sum(bar.get_width() for bar in ax.patches if bar.get_y() > MODEL.alpha_)
    assert 0.04 < beyond / sum(bar.get_width() for bar in ax.patches) <= 0.1
    assert len(ax.texts) == 2


def test_null_distribution_of_overlapping_groups(ax):
    model = RankRegressor(OverlappingGroupLasso([range(6), range(4, 20), range(18, 30)])).fit(X, y)
    plot.null_distribution(model, X, y, ax=ax)
    assert drawn(ax, "in the model").get_offsets()[:, 0].tolist() == [0]


def test_null_distribution_without_the_rows_that_were_weighed_down(ax):
    spoiled = np.where(np.eye(*X.shape, dtype=bool) & (np.arange(30) == 0), 99, X)
    model = RankRegressor(groups=NAMES, leverage="resist").fit(spoiled, y)
    assert model.row_weights_[0] == 0
    plot.null_distribution(model, spoiled, y, ax=ax)
    assert_array_equal(drawn(ax, "simulated alpha").get_ydata(), [model.alpha_] * 2)


def test_cross_validation(ax):
    model = RankRegressorCV(alphas=[0.5, 0.2, 0.05, 0]).fit(X, y)
    assert plot.cross_validation(model, ax=ax) is ax
    means = model.loss_path_.mean(axis=1)
    assert_allclose(drawn(ax, "mean over the folds").get_xydata(), np.c_[model.alphas_, means][:3])
    star = drawn(ax, f"chosen: alpha {model.alpha_:.3g}")
    assert_allclose(star.get_xydata(), [[model.alpha_, means.min()]])
    x, heights = ax.collections[0].get_paths()[0].vertices.T
    differences = model.loss_path_[0] - model.loss_path_[means.argmin()]
    assert_allclose(np.ptp(heights[x == 0.5]) / 2, sem(differences))


def test_cross_validation_by_ridge(ax):
    model = RankElasticNetCV(ridges=[10, 0], alphas=5, cv=[(range(40), range(40, 60))]).fit(X, y)
    plot.cross_validation(model, ax=ax)
    for ridge, losses in zip([0, 10], model.loss_path_, strict=True):
        assert_allclose(drawn(ax, f"ridge {ridge}").get_ydata(), losses[:, 0])
    star = drawn(ax, f"chosen: ridge {model.ridge_:g}, alpha {model.alpha_:.3g}")
    assert star.get_xdata() == [model.alpha_]
    assert not ax.collections  # one fold has no standard error


def test_residuals_name_the_outliers(ax):
    response = pd.Series(y.copy(), index=[f"row {k}" for k in range(60)])
    response.iloc[[3, 40]] = -1e9, 50
    assert plot.residuals(MODEL, X, response, ax=ax) is ax
    assert [text.get_text() for text in ax.texts] == ["row 3", "row 40"]
    points = np.vstack([layer.get_offsets() for layer in ax.collections])
    assert_allclose(np.sort(points[:, 1]), np.sort(response - MODEL.predict(X)))
    assert ax.get_yscale() == "symlog"


def test_clean_residuals_have_no_outliers(ax):
    plot.residuals(RankRegressorCV(alphas=3).fit(X, y), X, y, ax=ax)
    assert (len(ax.texts), ax.get_yscale()) == (0, "linear")


@pytest.mark.parametrize(
    ("leverage", "label"), [("resist", "weighed down"), (None, "far out, and off the fit")]
)
def test_outliers_names_the_rows_that_are_far_out_and_do_not_fit(ax, rng, leverage, label):
    frame = pd.DataFrame(rng.normal(size=(200, 3)), [f"row {k}" for k in range(200)], list("abc"))
    frame.iloc[5, 0] = 9  # fits
    response = 3 * frame["a"] + rng.uniform(-1, 1, 200)
    frame.iloc[7, 0], response.iloc[9] = -20, 30
    model = RankRegressor(alpha=0, leverage=leverage).fit(frame, response)
    assert plot.outliers(model, frame, response, ax=ax) is ax
    assert [text.get_text() for text in ax.texts] == ["row 7"]
    errors = response - model.predict(frame)
    ((distance, height),) = drawn(ax, label).get_offsets()
    assert_allclose(
        height, errors.iloc[7] / median_abs_deviation(errors, scale="normal"), rtol=0.02
    )
    others = np.array(ax.collections[0].get_offsets())
    assert distance > others[5, 0] > 1 > np.quantile(others[:, 0], 0.95)


def test_intervals(ax):
    tests = group_tests(X, y, groups=NAMES)
    assert plot.intervals(tests, level=0.9, n_columns=8, ax=ax) is ax
    shown = [tests.names.index(text.get_text()) for text in ax.get_yticklabels()]
    assert_array_equal(tests.p_values[LABELS[shown]], np.sort(tests.p_values[LABELS])[:8])
    segments = np.array([each for layer in ax.collections for each in layer.get_segments()])
    assert_allclose(segments[:, :, 0], tests.intervals(0.9)[shown])
    found = [j for j in shown if tests.adjusted_p_values[LABELS[j]] < 0.1]
    assert 0 < len(found) < 8
    assert_allclose(drawn(ax, "its group has adjusted p < 0.1").get_xdata(), tests.coef[found])


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_intervals_show_a_discovery_whatever_its_units(ax, rng, unit):
    X = rng.normal(size=(200, 3))
    tests = group_tests(X * [unit, 1, 1], X[:, 0] - X[:, 1] / 2 + rng.normal(size=200))
    plot.intervals(tests, ax=ax)
    drawn = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert_allclose(drawn, tests.intervals()[:2] * (X.std(axis=0) * [unit, 1, 1])[:2, None])
    assert "one standard deviation" in ax.get_xlabel()
    written = [float(text.get_text()) for text in ax.child_axes[0].get_yticklabels()]
    assert_allclose(written, tests.coef, rtol=0.01)


def test_intervals_of_named_terms_keep_the_order_of_levels(ax, rng):
    doses = pd.Categorical.from_codes(np.arange(300) % 3, ["low", "medium", "high"])
    frame = pd.DataFrame({"dose": doses, "sex": rng.choice(["f", "m"], 300)})
    frame = frame.assign(age=rng.normal(size=300), site=rng.normal(size=300))
    tests = group_tests(frame, doses.codes**2 + rng.normal(size=300), controls="site")
    plot.intervals(tests, ["sex", "dose"], n_columns=1, ax=ax)
    labels = ["sex=m vs f", "dose=low vs mean", "dose=medium vs mean", "dose=high vs mean"]
    assert [text.get_text() for text in ax.get_yticklabels()] == labels
    (segment,) = ax.collections[1].get_segments()
    assert_allclose(segment[:, 0], tests.contrast("sex", "m", "f").interval())
    colors = {line.get_color() for line in ax.lines[1:]}
    assert {line.get_color() for line in ax.get_legend().get_lines()} == colors == {"C0", "C3"}
    ax.clear()
    plot.intervals(tests, n_columns=3, ax=ax)
    assert [text.get_text() for text in ax.get_yticklabels()] == labels[1:]
    ax.clear()
    plot.intervals(tests, n_columns=2, ax=ax)
    assert [text.get_text() for text in ax.get_yticklabels()] == labels[1::2]
    for term, fault in ("site", "is a control"), ("height", "was not tested"):
        with pytest.raises(ValueError, match=fault):
            plot.intervals(tests, term, ax=ax)


def test_residuals_of_many_rows_are_counted(ax, rng):
    tall = rng.normal(size=(20_000, 2))
    response = tall[:, 0] + rng.standard_t(2, 20_000)
    plot.residuals(RankRegressor(alpha=0).fit(tall, response), tall, response, ax=ax)
    mesh, outliers = ax.collections
    assert 0 < len(outliers.get_offsets()) < 1000
    assert mesh.get_array().sum() + len(outliers.get_offsets()) == 20_000
    assert "rows" in mesh.colorbar.ax.get_ylabel()


@pytest.mark.parametrize(("linear_solver", "finish"), [("direct", "PALM"), ("auto", "simplex")])
def test_convergence(ax, linear_solver, finish):
    result = solve(X, y, "l1", 0.02, tol=1e-11, linear_solver=linear_solver)
    assert plot.convergence(result, ax=ax) is ax
    for label in ("ADMM", finish):
        gaps = [entry.set_gap for entry in result.history if entry.method == label.lower()]
        assert_array_equal(drawn(ax, label).get_ydata(), gaps)


def test_empty_fits_on_new_axes():
    flat = np.ones(60)
    model = RankRegressor().fit(X, flat)
    for ax in (
        plot.path(rank_path(X, flat, simulate=False)),
        plot.null_distribution(model, X, flat),
        plot.residuals(model, X, flat),
        plot.outliers(model, X, flat),
        plot.convergence(model),
        plot.cross_validation(RankElasticNetCV(alphas=3).fit(X, flat)),
    ):
        ax.figure.draw_without_rendering()
        assert ax.get_xlabel()
        pyplot.close(ax.figure)


def test_refusals():
    with pytest.raises(ValueError, match="result of rank_path"):
        plot.path(MODEL)
    with pytest.raises(ValueError, match="fitted RankRegressor"):
        plot.null_distribution(RankRegressorCV(), X, y)
    with pytest.raises(ValueError, match="fitted RankRegressorCV or RankElasticNetCV"):
        plot.cross_validation(MODEL)
    with pytest.raises(ValueError, match="result of group_tests"):
        plot.intervals(MODEL)
    with pytest.raises(ValueError, match="training data, which had 60 rows"):
        plot.outliers(MODEL, X[:9], y[:9])
    with pytest.raises(NotFittedError):
        plot.cross_validation(RankElasticNetCV())
    with pytest.raises(NotFittedError):
        plot.convergence(RankRegressor())


def test_matplotlib_is_needed_only_to_draw(tmp_path):
    code = """
import sys
sys.modules["matplotlib"] = None
import rankgl
rankgl.plot.convergence(rankgl.RankRegressor().fit([[0], [1], [2]], [0, 1, 3]))
"""
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert "ImportError: Plots need matplotlib" in run.stderr


@pytest.mark.parametrize(("parse_math", "text"), [(True, r"cost \$"), (False, "cost $")])
def test_a_dollar_sign_is_escaped_only_where_matplotlib_would_parse_it(parse_math, text, rng):
    frame = pd.DataFrame(rng.normal(size=(50, 1)), columns=["cost $"])
    tests = group_tests(frame, rng.normal(size=50))
    with matplotlib.rc_context({"text.parse_math": parse_math}):
        (label,) = plot.intervals(tests, ax=Figure().subplots()).get_yticklabels()
    assert label.get_text() == text
