"""A program written against a release keeps working. Never edit a file in released/."""

import json
from pathlib import Path

import pytest
from interface import interface


def breaks(released, current):
    """The names whose released calls would now fail, or mean something else."""
    return [
        name
        for name, before in released.items()
        if name not in current or not accepts(current[name] or [], before or [])
    ]


def accepts(now, before):
    positional = [each for each in before if each[0] != "*"]
    old, new = ({each.lstrip("*") for each in listed} for listed in (before, now))
    return (
        now[: len(positional)] == positional
        and old <= new
        and all("=" in added for added in new - old)
    )


@pytest.mark.parametrize("release", ["a27add9", "b265c4c"])
def test_the_release_is_still_offered(release):
    released = json.loads((Path(__file__).parent / "released" / f"{release}.json").read_text())
    assert breaks(released, interface()) == []


@pytest.mark.parametrize(
    ("current", "broken"),
    [
        ({"f": ["X", "y=0", "z=1", "*new=2", "*tol=1"]}, False),
        ({}, True),
        ({"f": ["X", "y=0"]}, True),
        ({"f": ["X", "y=0", "*tol=2"]}, True),
        ({"f": ["X", "*y=0", "*tol=1"]}, True),
        ({"f": ["X", "z=1", "y=0", "*tol=1"]}, True),
        ({"f": ["X", "y=0", "*tol=1", "*new"]}, True),
    ],
)
def test_what_counts_as_a_break(current, broken):
    assert bool(breaks({"f": ["X", "y=0", "*tol=1"]}, current)) == broken
