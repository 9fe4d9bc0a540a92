"""The reproduction's rivals solve the problems that they are said to, and its judge is right."""

import json
import time

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skglm.datafits import QuadraticGroup

from benchmarks.parts import digits
from benchmarks.reproduce import general, keel, pages, pairwise, peers
from benchmarks.reproduce.__main__ import main
from benchmarks.reproduce.clock import timed
from benchmarks.reproduce.judge import Instance
from benchmarks.reproduce.ledger import Key, Ledger
from benchmarks.reproduce.pages.common import small
from benchmarks.reproduce.plan import QUICK
from benchmarks.reproduce.ppmm import ppmm
from rankgl import datasets, simulate_alpha, solve


def instance(size=1, noise="E5"):
    X, y, _, _ = datasets.make_regression(40, 60, signal="S3", noise=noise, random_state=1)
    X, y = X - X.mean(axis=0), y - np.median(y)  # the solver's KKT residual is of centred data
    return Instance(X, y, simulate_alpha(X, groups=size, standardize=False) / 2, size)


def pairwise_objective(problem, coef):
    residuals, n = problem.X @ coef - problem.y, len(problem.y)
    lengths = [np.linalg.norm(group) for group in np.split(coef, len(coef) // problem.size)]
    loss = np.abs(residuals[:, None] - residuals).sum() / (n * (n - 1))
    return loss + problem.alpha * np.sqrt(problem.size) * sum(lengths)


@pytest.mark.parametrize("size", [1, 5])
def test_the_judge_agrees_with_the_definition_and_with_the_solver(size):
    problem = instance(size)
    inexact = {"tol": 1e-3, "linear_solver": "direct"}  # pivots would leave only rounding
    result = solve(problem.X, problem.y, "group", problem.alpha, groups=size, **inexact)
    assert_allclose(problem.objective(result.coef), pairwise_objective(problem, result.coef))
    assert_allclose(problem.lower_bound(result.dual_coef), result.dual_objective)
    assert_allclose(problem.kkt_residual(result.coef, result.dual_coef), result.kkt_residual)


@pytest.mark.parametrize("size", [1, 5])
def test_the_judge_gives_no_credit_for_an_infeasible_dual_point(size):
    problem = instance(size)
    result = solve(problem.X, problem.y, "group", problem.alpha, groups=size)
    beside_X = -np.linalg.svd(problem.X[:, :30])[0][:, -1]
    for z in (10 * result.dual_coef, -problem.y, result.dual_coef - np.sign(problem.y), beside_X):
        assert problem.lower_bound(z) <= result.primal_objective


@pytest.mark.parametrize("noise", ["E1", "E6"])
def test_ppmm_and_highs_find_clarabels_lasso(noise):
    problem = instance(noise=noise)
    least = pairwise_objective(problem, pairwise.clarabel(problem, 60))
    coef, z = ppmm(problem.X, problem.y, problem.alpha, 1e-6)
    assert_allclose(pairwise_objective(problem, coef), least, rtol=1e-6)
    assert_allclose(problem.lower_bound(z), least, rtol=2e-6)
    assert_allclose(pairwise_objective(problem, pairwise.highs(problem, 60)), least, rtol=1e-6)


def test_clarabel_gets_the_group_lasso():
    problem = instance(5)
    result = solve(problem.X, problem.y, "group", problem.alpha, groups=5, tol=1e-9)
    assert_allclose(
        pairwise_objective(problem, pairwise.clarabel(problem, 60)), result.dual_objective, 1e-6
    )


@pytest.mark.parametrize("loss", [QuadraticGroup, peers.HuberGroup])
def test_the_peers_agree_with_cvxpy(loss):
    problem, alpha = instance(noise="E6"), 0.1
    path = peers.WarmPath(loss, problem.X, problem.y, 5)
    assert path.fit(2 * alpha, 1e-2)
    assert path.fit(alpha, 1e-7)
    coef = cp.Variable(60)
    residuals = problem.X @ coef + cp.Variable() - problem.y
    losses = residuals**2 if loss is QuadraticGroup else cp.huber(residuals, peers.HUBER_THRESHOLD)
    penalty = sum(cp.norm(coef[first : first + 5]) for first in range(0, 60, 5))
    cp.Problem(cp.Minimize(cp.mean(losses) / 2 + alpha * 5**0.5 * penalty)).solve(cp.CLARABEL)
    assert path.coef.any()
    assert_allclose(path.coef, coef.value, atol=1e-3)


@pytest.mark.parametrize("solver", [pairwise.clarabel, pairwise.highs])
def test_a_general_solver_reports_its_time_out(solver):
    with pytest.raises(TimeoutError):
        solver(instance(), 1e-6)


def test_a_call_that_never_ends_is_stopped():
    with pytest.raises(TimeoutError):
        timed(lambda: time.sleep(60), limit=0.01)


def test_the_ledger_survives_a_torn_line_and_retries_only_under_a_longer_limit(tmp_path):
    path, done, slow, later = tmp_path / "ledger", *(Key("t", "c", name) for name in "abc")
    Ledger(path).add(done, seconds=1.0)
    Ledger(path).add(slow, timed_out=5)
    path.write_text(path.read_text() + '\n{"table": "t", "ca')
    assert Ledger(path).lacks(later)
    Ledger(path).add(later, seconds=2.0)
    ledger = Ledger(path)
    assert list(ledger.records("t")) == [done, slow, later]
    assert not any(ledger.lacks(key, 5) for key in (done, slow, later))
    assert [ledger.lacks(key, 6) for key in (done, slow)] == [False, True]


def test_a_second_run_measures_only_what_is_missing(tmp_path):
    arguments = ["lasso-C2", "--quick", "--folder", str(tmp_path)]
    main(arguments)
    path = tmp_path / "measurements.jsonl"
    *kept, lost = path.read_text().splitlines()
    path.write_text("\n".join(kept))
    main(arguments)
    *old, new = path.read_text().splitlines()
    assert old == kept
    assert json.loads(new)["case"] == json.loads(lost)["case"]
    assert "| S3, Cauchy | 300 x 2,000 |" in (tmp_path / "lasso.md").read_text(encoding="utf-8")


def test_pages_show_time_outs_and_shortfalls(tmp_path):
    ledger, known = Ledger(tmp_path / "ledger"), {"n": 365, "p": 8007, "alpha": 0.2}
    ledger.note_machine()
    for solver, gap in (("rankgl", 1e-7), ("PALM alone", 2e-6)):
        ledger.add(Key("keel", "dee10", solver), **known, seconds=2, gap=gap, relgap=gap, kkt=gap)
    ledger.add(Key("keel", "dee10", "PPMM"), **known, timed_out=7)
    row = "| 2.0 (1e-7, 1e-7) | 2.0 (2e-6, 2e-6), **not certified** | timed out at 7 | *2 (9e-7,"
    assert row in "".join(pages.lasso.blocks(QUICK, ledger))
    ledger.add(general.key_of("lasso", (50, 200), "Clarabel"), seconds=3, excess=2e-6)
    ledger.add(general.key_of("lasso", (50, 200), "HiGHS"), timed_out=7)
    row = "| not run | 3.0 (2e-6), **short of the aim** | timed out at 7 |"
    assert row in "".join(pages.general.blocks(QUICK, ledger))


def test_numbers_are_written_plainly():
    values = [0, 0.0996, 0.0123, 9.96, 1234.5]
    assert [digits(value) for value in values] == ["0", "0.10", "0.012", "10", "1,234"]
    assert [small(value) for value in (9.7e-7, 2.4e-10, 0.72)] == ["1e-6", "2e-10", "7e-1"]


@pytest.fixture
def dee():
    return np.random.default_rng(0).integers(1, 99, (365, 7)).astype(float)


@pytest.mark.parametrize(
    ("file", "header"),
    [
        ("dee.csv", "a,b,c,d,e,f,Consume"),
        ("dee.csv", ""),
        ("dee.dat", "@relation dee\n@inputs a\n@data"),
    ],
)
def test_a_keel_set_is_read_and_expanded(tmp_path, dee, file, header):
    np.savetxt(tmp_path / file, dee, delimiter=", ", header=header, comments="")
    assert_array_equal(keel.read(tmp_path, "dee10"), dee)
    X, y = keel.load(tmp_path, "dee10")
    assert X.shape == (365, 8007)
    assert_allclose(X[:, 0], (dee[:, 0] - dee[:, 0].mean()) / dee[:, 0].std(), atol=1e-12)
    assert_array_equal(y, dee[:, -1])


def test_bad_arguments_are_refused_before_the_run(tmp_path, dee, capsys):
    def refusal(*arguments):
        with pytest.raises(SystemExit):
            main([*arguments, "--quick", "--folder", str(tmp_path / "out")])
        assert not (tmp_path / "out").exists()
        return capsys.readouterr().err

    assert "no table 'laso'" in refusal("laso")
    assert "1 or more" in refusal("--draws", "0")
    assert "neither dee.csv nor dee.dat" in refusal("--keel", str(tmp_path))
    np.savetxt(tmp_path / "dee.csv", dee[:, 1:], delimiter=",")
    assert "365 rows of 7" in refusal("--keel", str(tmp_path))
    np.savetxt(tmp_path / "dee.csv", dee, delimiter=",", header="Consume,a,b,c,d,e,f", comments="")
    assert "Consume, in the last column" in refusal("--keel", str(tmp_path))
    np.savetxt(tmp_path / "dee.csv", dee, delimiter=";")
    assert "comma-separated" in refusal("--keel", str(tmp_path))
