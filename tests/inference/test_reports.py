"""Effects as they are reported: contrasts, printed tables, frames and HTML."""

import pickle
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rankgl import RankAdditiveRegressor, RankRegressor, group_tests
from rankgl.penalties import OverlappingGroupLasso

DOSES = ["low", "medium", "high"]


def table(n=600):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "age": rng.normal(size=n),
            "insured": np.where(rng.random(n) < 0.8, "yes", "no"),
            "dose": pd.Categorical.from_codes(rng.choice(3, n, p=[0.6, 0.3, 0.1]), DOSES),
        }
    )
    y = X["age"] + 2 * (X["insured"] == "yes") + X["dose"].cat.codes + rng.standard_t(4, n)
    return X, y


X, Y = table()
# The same model, with a reference level for each factor.
CODED = pd.get_dummies(X, drop_first=True).astype(float)
RESULTS = {
    "tests": group_tests,
    "unpenalized": lambda X, y: RankRegressor(alpha=0).fit(X, y).summary(),
    "penalized": lambda X, y: RankRegressor(standardize=True).fit(X, y).summary(),
    "additive": lambda X, y: RankAdditiveRegressor(refine="select").fit(X, y).summary(),
}


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


class TestContrast:
    @pytest.mark.parametrize("n", [600, 6000])
    @pytest.mark.parametrize("clustered", [False, True])
    def test_it_is_the_slope_of_a_dummy_beside_a_reference_level(self, n, clustered):
        X, y = table(n)
        clusters = np.arange(n) // 6 if clustered else None
        tests = group_tests(X, y, clusters=clusters)
        coded = pd.get_dummies(X, drop_first=True).astype(float)
        dummies = group_tests(coded, y, clusters=clusters).to_frame()
        for factor, level, other in [("insured", "yes", "no"), ("dose", "high", "low")]:
            contrast, expected = (
                tests.contrast(factor, level, other),
                dummies.loc[f"{factor}_{level}"],
            )
            assert_allclose(contrast.estimate, expected["estimate"], rtol=2e-3)
            assert_allclose(contrast.se, expected["se"], rtol=0.01)
            assert_allclose(contrast.interval(), expected[["low", "high"]].tolist(), rtol=0.01)

    def test_the_p_value_is_where_the_interval_meets_zero(self):
        contrast = group_tests(X[:100], Y[:100]).contrast("dose", "low", "medium")
        assert contrast.estimate < 0
        assert contrast.interval(1 - contrast.p_value)[1] == pytest.approx(0, abs=1e-6)

    def test_levels_that_are_numbers_beside_controls_and_after_pickling(self):
        given = X.assign(dose=pd.Categorical(10 * X["dose"].cat.codes))
        tests = pickle.loads(pickle.dumps(group_tests(given, Y, controls=["age", "insured"])))
        contrast, expected = (
            tests.contrast("dose", 20, 0),
            group_tests(X, Y).contrast("dose", "high", "low"),
        )
        assert_allclose(
            [contrast.estimate, contrast.se], [expected.estimate, expected.se], rtol=0.03
        )

    def test_a_rare_level_has_none_and_the_others_do(self):
        given = X.assign(dose=X["dose"].astype(str).mask(X.index < 2, "a few"))
        tests = group_tests(given, Y)
        assert np.isnan([tests.contrast("dose", "a few", "low").p_value]).all()
        expected = group_tests(X[2:], Y[2:]).contrast("dose", "high", "low")
        assert_allclose(tests.contrast("dose", "high", "low").interval(), expected.interval(), 0.02)

    @pytest.mark.parametrize(
        ("arguments", "message"),
        [
            (("age", 1, 2), "'age' is not a factor. The tested factors are 'dose'"),
            (("insured", "yes", "no"), "is a control"),
            (("dose", "low", "huge"), "which are 'low', 'medium', 'high'"),
            (("dose", "low", "low"), "two of the levels"),
        ],
    )
    def test_bad_arguments(self, arguments, message):
        with pytest.raises(ValueError, match=message):
            group_tests(X, Y, controls="insured").contrast(*arguments)


class TestEffects:
    @pytest.mark.parametrize("kind", RESULTS)
    def test_two_levels_print_their_difference(self, kind):
        words = repr(RESULTS[kind](X, Y)).replace("\n", " ").replace(";", "").split()
        at = next(k for k in range(len(words)) if words[k : k + 2] == ["vs", "no"])
        offset = {"tests": 4, "unpenalized": 2, "penalized": -2, "additive": 3}[kind]
        assert float(words[at + offset].rstrip(".")) == pytest.approx(2, abs=0.4)

    def test_both_tables_of_tests_agree_on_every_effect(self):
        tests, summary = (RESULTS[kind](X, Y).to_frame() for kind in ("tests", "unpenalized"))
        assert tests.index.tolist() == ["age", "insured=yes", *(f"dose={own}" for own in DOSES)]
        assert tests["versus"].tolist()[1:] == ["no", "mean", "mean", "mean"]
        assert_allclose(summary["estimate"].iloc[1:], tests["estimate"], atol=2e-3)
        assert_allclose(summary["se"].iloc[1:], tests["se"], rtol=0.2)

    def test_the_summarys_errors_are_those_of_the_contrasts(self):
        summary, tests = RESULTS["unpenalized"](X, Y), group_tests(CODED, Y)
        high = np.array([0, 0, 0, 1]) - CODED.mean().to_numpy() * [0, 0, 1, 1]
        expected = [tests.coef_se[1], np.sqrt(high @ tests.covariance() @ high)]
        assert_allclose(summary.to_frame().loc[["insured=yes", "dose=high"], "se"], expected, 0.01)

    def test_coef_keeps_its_meaning(self):
        tests, share = group_tests(X, Y), np.mean(X["insured"] == "yes")
        difference = tests.contrast("insured", "yes", "no").estimate
        assert_allclose(tests.coef[1:3], [-share * difference, (1 - share) * difference])

    def test_a_wide_factor_does_not_hide_a_narrow_ones_effects(self):
        wide = X.assign(site=[f"s{k % 70}" for k in range(600)])
        text = repr(group_tests(wide, Y))
        assert "dose=high vs mean" in text
        assert "site=" not in text

    @pytest.mark.parametrize("penalty", ["l1", OverlappingGroupLasso({"a": [0, 1], "b": [1, 2]})])
    def test_under_other_penalties(self, penalty):
        model = RankRegressor(penalty, alpha=0.01).fit(X, Y)
        rows = model.summary().to_frame().query("largest == 'insured=yes'")
        assert len(rows)
        assert_allclose(rows["estimate"], model.coef_[2] - model.coef_[1])

    def test_a_model_stored_without_the_contrasts_errors(self):
        model = RankRegressor(alpha=0).fit(X, Y)
        centred = (CODED - CODED.mean()).to_numpy()
        error = model.summary().tau * np.sqrt(np.linalg.inv(centred.T @ centred)[1, 1])
        expected = [model.coef_[2] - model.coef_[1], error]
        state = model.__getstate__() | {"_format_version": 6}
        del state["_record"]["evidence"]["effect_spreads"], state["_coding"]["orders"]
        state["_record"]["doubts"] = state["_record"].pop("warnings")
        model.__setstate__(state)
        found = model.summary().to_frame().loc["insured=yes", ["estimate", "se"]].tolist()
        assert_allclose(found, expected)


class TestFrames:
    def test_that_of_the_tests_is_whole(self, rng):
        wide = rng.normal(size=(200, 40))
        wide[:, 1] = wide[:, 0]
        tests = group_tests(wide, wide[:, 2] + rng.normal(size=200), adjust="fdr")
        frame = tests.to_frame(0.9)
        numbers = frame[["estimate", "se", "low", "high", "p_value", "adjusted_p_value"]]
        expected = tests.coef, tests.coef_se, tests.intervals(0.9), tests.p_values
        assert_allclose(numbers, np.column_stack([*expected, tests.adjusted_p_values]))
        assert frame["untested"].dropna().to_dict() == {"x0": "near copy", "x1": "near copy"}

    def test_those_of_the_summaries(self):
        summary = RESULTS["unpenalized"](CODED, Y)
        assert_allclose(summary.to_frame(0.8)[["low", "high"]], summary.inference.intervals(0.8))
        assert_allclose(summary.to_frame()["p_value"], summary.inference.p_values)
        summary = RESULTS["penalized"](X, Y)
        assert summary.to_frame()["norm"].to_dict() == {
            row.label: row.norm for row in summary.groups
        }
        summary = RESULTS["additive"](X, Y)
        assert list(summary.to_frame().itertuples(name=None)) == list(summary.terms)

    @pytest.mark.parametrize("model", [RankRegressor(), RankAdditiveRegressor()])
    def test_an_empty_model_has_an_empty_one(self, model):
        summary = model.fit(CODED, np.ones(600)).summary()
        assert summary.to_frame().empty
        assert "thead" not in Parsed(summary._repr_html_()).tags

    def test_without_pandas(self, monkeypatch):
        tests = group_tests(X, Y)
        monkeypatch.setitem(sys.modules, "pandas", None)
        assert "<table" in tests._repr_html_()
        with pytest.raises(ImportError, match="pip install pandas"):
            tests.to_frame()


@pytest.mark.parametrize("kind", RESULTS)
def test_in_html_names_and_levels_stay_text(kind):
    name, level = "<img src=x onerror='f()'> & $a$", "</td><script>yes"
    given = X.assign(insured=X["insured"].replace({"yes": level, "no": "<b>no"}))
    result = RESULTS[kind](given.rename(columns={"insured": name}), Y)
    page = Parsed(result._repr_html_())
    assert page.tags <= {"div", "table", "thead", "tbody", "tr", "th", "td", "p"}
    text = " ".join(page.texts)
    assert name in text
    assert level in text
    assert text.split() == repr(result).split()
