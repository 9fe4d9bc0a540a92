"""The solver.

With ``L`` the loss and ``P`` the penalty, alpha included, the two problems are::

    primal    minimize  L(s) + P(b)   over b, with s = X b - y
    dual      maximize  -y'z          over z, with dual_norm_L(z) <= 1 and dual_norm_P(X'z) <= 1

Under a ridge the last constraint gives way to a charge, P's conjugate at ``-X'z``.

Any feasible z proves a lower bound, and a solve stops when the bound is close to the objective.

``run`` prepares the responses and reports. ``working_sets`` proves the gap, and solves on the
``columns`` that the ``sieve`` chooses, each time a ``subproblem``.

- On a tall table ``bfgs`` comes first. It calls ``quadratic``, and ``balancing`` for its dual.
- In general ``restricted`` drives ``admm`` and then ``palm`` or ``simplex``, by the ``schedule``.
  ``admm`` calls ``stretch`` and ``least_squares``, and ``palm`` calls ``newton``, then ``linear``.
- ``continuation`` follows a path along a ``trail``, by one of the ``routes`` to each fit. Runs take
  their ``starts`` from the trail, and share a ``workspace``. Most fits take less than a run: a
  ``plain_path`` is ``small``, a lasso's ``pivot_path`` or, with groups, ``wide``. The last drives
  ``sqp``, with a ``hessian`` and a ``group_store``. ``bridges`` span some of a fold's alphas.

They draw on ``outliers`` for stand-in responses, ``certificate`` for bounds, ``costs`` for choices
between methods, ``journal`` for the record, and ``display`` to show it.
"""

from .bridges import END_SHARE, bridge, piers
from .certificate import Verdict
from .continuation import Follower, interpolates
from .options import Options
from .outliers import ComparableLoss
from .run import run, run_with_pulls
from .trail import Trail, Visit

__all__ = [
    "END_SHARE",
    "ComparableLoss",
    "Follower",
    "Options",
    "Trail",
    "Verdict",
    "Visit",
    "bridge",
    "interpolates",
    "piers",
    "run",
    "run_with_pulls",
]
