"""The solver. docs/contributing.md has it in one diagram.

- ``paper`` has the paper's three algorithms. PALM can solve any problem alone.
- ``accelerators`` are quicker on the problems that they support, and ``dispatch`` chooses.
- ``certificate`` judges the points that any ``method`` finds.
- ``rounds`` alternates between a ``subproblem`` on a few ``columns`` and a look at all of X, after
  which the ``working_set`` rule adds groups.
- ``solve`` makes one fit of that, with its ``history``, and ``path`` a sequence of them.
"""

from .certificate.clipping import ComparableLoss
from .options import Options
from .path import Continuation, PathState, interpolates
from .solve import Convergence, fit, run

__all__ = [
    "ComparableLoss",
    "Continuation",
    "Convergence",
    "Options",
    "PathState",
    "fit",
    "interpolates",
    "run",
]
