"""Which rows contradict the others."""

import numpy as np

from .._support.types import Floats, Mask
from .cells import Cells
from .trimmed import Response, Trimmed, settled

# A row does if its error is over so many standard deviations.
MISFIT = 3.5
# It also does if taming its wild cells takes this much off that error's square.
_MENDED = 5.0


def misfits(cells: Cells, y: Response, trusted: Mask, tame: bool) -> tuple[Floats, Mask]:
    """The errors of such rows, with 0 for the others, and the rows of the fit that they are from.

    That fit starts from the ``trusted`` rows. On ``tame`` cells it holds even where most rows have
    a wild one. If there are enough rows without any, they give a second opinion.
    """
    fit = settled(cells.tamed if tame else cells.values, y.values, trusted, y.floor)
    errors, whole = _clear_errors(fit, cells, y.floor), fit.trusted & ~cells.wild.any(axis=1)
    if not tame or whole.sum() < 2 * cells.values.shape[1] + 3:
        return errors, fit.trusted
    others = _clear_errors(Trimmed(cells.values, y.values, whole), cells, y.floor)
    return np.where(errors != 0, errors, others), whole


def _clear_errors(fit: Trimmed, cells: Cells, floor: float) -> Floats:
    noise = fit.noise(floor)
    errors, mended = fit.errors_of(cells.values) / noise, fit.errors_of(cells.tamed) / noise
    clear: Floats = errors * ((np.abs(errors) > MISFIT) | (errors**2 - mended**2 > _MENDED))
    return clear
