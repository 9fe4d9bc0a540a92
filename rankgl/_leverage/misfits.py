"""Which rows contradict the others: those with a large standardized residual from a trimmed fit.

A misfit must also be set apart from them by a gap, which a wrong model does not leave. That rule,
and the two further looks at outlying cells, are ours.
"""

import numpy as np

from .._support.types import Floats, Mask
from .cells import Cells
from .separation import error_fence
from .trimmed import Response, Trimmed, settled

# A row is a misfit if its error is over so many standard deviations.
MISFIT = 3.5
# It also is if imputing its outlying cells takes this much off that error's square.
_MENDED = 5.0


def misfits(cells: Cells, y: Response, trusted: Mask, impute: bool) -> tuple[Floats, Mask]:
    """The misfits' errors, with 0 for other rows, and the rows of the fit that they are from.

    That fit starts from the ``trusted`` rows. If it is to ``impute`` outlying cells, it holds even
    where most rows have one. A second fit, on the rows that have none, may then find more misfits.
    """
    fit = settled(cells.imputed if impute else cells.values, y.values, trusted, y.floor)
    isolated, whole = cells.isolated, fit.trusted & ~cells.outlying.any(axis=1)
    errors = _clear_errors(fit, cells, isolated, y.floor)
    if not impute or whole.sum() < 2 * cells.values.shape[1] + 3:
        return errors, fit.trusted
    others = _clear_errors(Trimmed(cells.values, y.values, whole), cells, isolated, y.floor)
    return np.where(errors != 0, errors, others), whole


def set_apart(errors: Floats, isolated: Mask) -> Mask:
    """The rows that no smooth departure explains: their error is beyond a gap, or a cell is."""
    sizes = np.abs(errors)
    apart: Mask = (sizes > error_fence(sizes, MISFIT)) | isolated
    return apart


def _clear_errors(fit: Trimmed, cells: Cells, isolated: Mask, floor: float) -> Floats:
    noise = fit.noise(floor)
    errors, mended = fit.errors_of(cells.values) / noise, fit.errors_of(cells.imputed) / noise
    off = (np.abs(errors) > MISFIT) | (errors**2 - mended**2 > _MENDED)
    clear: Floats = errors * (off & set_apart(errors, isolated))
    return clear
