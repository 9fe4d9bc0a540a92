"""A seeded slice of the simulation of ``group_tests``, and of that of clusters."""

import pytest

from benchmarks.significance.bands import band_rates
from benchmarks.significance.dependence import TABLES, draws_of, rates_of
from benchmarks.significance.panels import panel_rates
from benchmarks.significance.selection import selection_rates
from benchmarks.significance.study import draw_on_one_table, rates


@pytest.mark.parametrize(
    "design",
    [
        "AR(0.9), 100 x 500, 3 true",
        "AR(0.9) in fives, 100 x 500, 3 true",
        "Uneven spread, 100 x 500, 3 true",
        "Uneven spread, 200 x 20, 3 true",
        "40 clusters, 400 x 20, 3 true",
    ],
)
def test_a_slice_of_the_simulation(design):
    """60 draws, over the four noises. At a true rate of 4%, over six errors has a chance of 1%."""
    by_noise = draw_on_one_table(design, 0, 15, rival=False)
    found = rates([draw for draws in by_noise.values() for draw in draws])
    assert found.false_discovery <= 0.1
    assert 0.92 <= found.zeros_covered <= 0.995
    assert found.true_covered >= 0.9
    assert found.power >= 0.3
    assert found.untested < 0.01


@pytest.mark.parametrize(("noise", "share"), [("normal", 0.85), ("t(3)", 1)])
def test_a_slice_of_the_panels(noise, share):
    found = panel_rates("60 x 2 to 10", noise, 0, 150)
    assert found.null_rejected <= 0.08
    assert found.covered >= 0.92
    assert found.power >= share * found.rival_power


@pytest.mark.parametrize("name", TABLES)
def test_a_slice_of_the_dependent_tables(name):
    """At a true rate of 8%, over 7 errors in 30 draws have a chance of 0.2%.

    The effects are set for normal noise, under which every design finds over a fifth of them.
    """
    found = rates_of(draws_of(name, "normal", 0, 30))
    assert found.null_rejected < 0.25
    assert found.covered > 0.75
    assert found.power > 0.1


def test_a_band_is_wider_where_the_noise_is():
    assert band_rates("wide in a quarter", "t(3)", 0, 20)[0] > 0.75


def test_a_slice_of_the_selection():
    told, untold = (selection_rates("30 series of 20", "select", own, 0, 20) for own in (1, 0))
    assert told.empty_on_noise >= 0.85 > 0.5 >= untold.empty_on_noise
    assert told.false_found < 0.2 < told.true_found
