"""The warnings, one class for each cause, so that you can silence one and keep the rest.

```python
warnings.simplefilter("ignore", rankgl.exceptions.LeverageWarning)
```

A silenced warning is still in the model's ``summary()``, or in the ``notes`` of `group_tests`.
"""

from sklearn import exceptions as _sklearn

__all__ = [
    "ControlsWarning",
    "ConvergenceWarning",
    "ExactFitWarning",
    "GridWarning",
    "LeverageWarning",
    "RankGLWarning",
    "SmallSampleWarning",
    "TextWarning",
    "UnknownCellWarning",
]


class RankGLWarning(UserWarning):
    """The base of all the others."""


class ConvergenceWarning(RankGLWarning, _sklearn.ConvergenceWarning):
    """A fit is not certified to ``tol``. A filter on scikit-learn's class catches this too."""


class LeverageWarning(RankGLWarning):
    """Cells that are far out in X count as empty, or most rows were given weight 0."""


class UnknownCellWarning(RankGLWarning):
    """A column that the model uses is unknown in most new rows, or a test lost most rows."""


class TextWarning(RankGLWarning):
    """A text column has a level for nearly every row, or levels that differ only by a slip."""


class ExactFitWarning(RankGLWarning):
    """The residuals are 0 or tied, so a second stage or a test has no noise to measure."""


class SmallSampleWarning(RankGLWarning):
    """A test or a choice of alpha would rest on too few rows or clusters."""


class GridWarning(RankGLWarning):
    """An alpha outside the given list predicts clearly better than any in it."""


class ControlsWarning(RankGLWarning):
    """A control looks misread, or the controls fit most rows exactly."""
