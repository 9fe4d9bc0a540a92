"""The warnings, one class for each cause, so that you can silence one and keep the rest.

```python
warnings.simplefilter("ignore", rankgl.exceptions.TiesWarning)
```

A silenced warning is still in the model's ``summary()``, or in the ``notes`` of `group_tests`.
"""

from sklearn import exceptions as _sklearn

__all__ = [
    "CollinearityWarning",
    "ConstantWarning",
    "ControlsWarning",
    "ConvergenceWarning",
    "DependenceWarning",
    "ExactFitWarning",
    "GridWarning",
    "LabelWarning",
    "LeverageWarning",
    "RankGLWarning",
    "RowOrderWarning",
    "ScaleWarning",
    "SmallSampleWarning",
    "TextWarning",
    "TiesWarning",
    "TimeZoneWarning",
    "UnknownCellWarning",
]


class RankGLWarning(UserWarning):
    """The base of all the others."""


class ConvergenceWarning(RankGLWarning, _sklearn.ConvergenceWarning):
    """A fit is not certified to ``tol``. A filter on scikit-learn's class catches this too."""


class ScaleWarning(RankGLWarning):
    """The columns are in different units, and one alpha cannot suit them all."""


class TiesWarning(RankGLWarning):
    """Ties in y hold a slope at 0, or leave the ranks too coarse for a test."""


class LeverageWarning(RankGLWarning):
    """A few rows that are far out in X decide a slope, or most rows were given weight 0."""


class ExactFitWarning(RankGLWarning):
    """The fit passes through the rows, so a second stage or a test has no noise to measure."""


class TextWarning(RankGLWarning):
    """A text column is fitted as a factor, but looks like numbers, dates, names or typing slips."""


class RowOrderWarning(RankGLWarning):
    """A pandas index says that a vector's rows are in another order than those of X."""


class LabelWarning(RankGLWarning):
    """Integers that name columns of X were read as the positions of other columns."""


class TimeZoneWarning(RankGLWarning):
    """New dates have a time zone and those of the fit had none, or the other way round."""


class UnknownCellWarning(RankGLWarning):
    """So many cells count as average that a prediction or a test cannot be trusted."""


class DependenceWarning(RankGLWarning):
    """Rows are not independent: folds share copies of a row, or neighbours have alike errors."""


class GridWarning(RankGLWarning):
    """An alpha outside the given list predicts clearly better than any in it."""


class CollinearityWarning(RankGLWarning):
    """A group is nearly a copy of other columns or of the controls, and has no test."""


class ControlsWarning(RankGLWarning):
    """A factor is penalized and should be a control, or a control looks misread."""


class SmallSampleWarning(RankGLWarning):
    """A test or a choice of alpha would rest on too few rows or clusters."""


class ConstantWarning(RankGLWarning):
    """A group does not vary, or y does not, so there is nothing to test."""
