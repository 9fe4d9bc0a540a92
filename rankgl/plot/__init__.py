"""Pictures of fits and paths. Each function draws on an ``Axes``, a new one by default.

They need matplotlib, which the ``plot`` extra installs.
"""

from ._alphas import null_distribution, path
from ._diagnostics import convergence, residuals

__all__ = ["convergence", "null_distribution", "path", "residuals"]
