"""A seeded slice of the simulation of ``group_tests``."""

import pytest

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
