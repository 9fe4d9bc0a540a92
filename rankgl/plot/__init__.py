"""Pictures of fits, paths and tests. Each function draws on an ``Axes``, a new one by default.

`effects` alone makes a figure of many. They need matplotlib, which the ``plot`` extra installs.
"""

from ._alphas import null_distribution, path
from ._diagnostics import convergence, residuals
from ._effects import effects
from ._intervals import intervals
from ._outliers import outliers
from ._quantiles import quantiles
from ._searches import cross_validation

__all__ = [
    "convergence",
    "cross_validation",
    "effects",
    "intervals",
    "null_distribution",
    "outliers",
    "path",
    "quantiles",
    "residuals",
]
