"""What the standard errors allow for, beyond an uneven spread."""

from .._inference.series import Series
from .._local.units import Units


def dependence_facts(units: Units, weighted: bool) -> dict[str, str]:
    """The lines above a table of tests."""
    facts = {"Weights": "survey weights, with design-based errors"} if weighted else {}
    if isinstance(units, Series):
        facts["Order"] = "neighbouring rows have alike errors, which the tests allow for"
    return facts
