"""The ablation study's switches still fit the package, and its comparison tells their effects."""

from importlib import import_module

import pytest

from benchmarks.additive import held_out
from benchmarks.additive import rules as additive_rules
from benchmarks.rules import stages
from benchmarks.rules.__main__ import STUDIES, row
from benchmarks.rules.compare import compare, measure, off
from rankgl import RankAdditiveRegressor


@pytest.mark.parametrize("name", STUDIES)
def test_every_switch_runs_and_some_change_a_figure(name):
    study = import_module(f"benchmarks.rules.{name}")
    cases = list(study.cases(0))

    def changes(case):
        on, without = measure(case, study.RULES)
        assert without.keys() == study.RULES.keys()
        return any({**figures, "time": on["time"]} != on for figures in without.values())

    # Most rules of a search only save time, so its last case is one in which a rule matters.
    assert changes(next(case for case in cases if case.args[0] == "doctors")) or changes(cases[-1])


@pytest.mark.parametrize("rule", additive_rules.SWITCHES)
def test_every_switch_of_the_additive_model_changes_its_error(rule):
    switch = additive_rules.SWITCHES[rule]
    usual = held_out.measure(RankAdditiveRegressor, "diamonds", switch[2])[0]
    assert additive_rules.error_without("diamonds", *switch) != usual


def test_a_rule_that_matters_is_reported_and_one_that_is_unchanged_is_not():
    cases = [case for case in stages.cases(0) if case.args[0] == "units"][:4]
    rules = {"bayes": stages.RULES["The empirical Bayes alpha"]}
    rules["same"] = off("_refinement.forward", _LEVEL=0.1)
    changes = compare(cases, rules, n_jobs=1)
    assert "units, grow: error +" in row("bayes", changes["bayes"], 3).split("|")[2]
    assert changes["same"]["units, grow: error"].largest == 0


def test_a_switch_for_a_name_that_is_gone_fails():
    with pytest.raises(AttributeError), off("_refinement.forward", _GONE=1).applied():
        pass
