"""Help in spelling ``groups`` for columns that a transformer made."""

from collections.abc import Iterable

__all__ = ["ByVariable"]


class ByVariable:
    """A ``groups`` function that puts each derived column with the variable it came from.

    scikit-learn's transformers name their output ``<variable>_<suffix>``, and a
    ``ColumnTransformer`` puts ``<step>__`` before that. The longest variable that fits a name is
    its group. Unlike a lambda, this pickles with the model.

    Parameters
    ----------
    variables : iterable of str
        The column names before the transformer, such as ``frame.columns``.
    """

    def __init__(self, variables: Iterable[str]) -> None:
        self.variables = frozenset(variables)

    def __call__(self, name: str) -> str:
        """The variable behind this column."""
        rest = name
        while rest:
            prefix = rest
            while prefix:
                if prefix in self.variables:
                    return prefix
                prefix = prefix.rpartition("_")[0]
            rest = rest.partition("__")[2]
        raise ValueError(
            f"groups cannot tell which variable the column {name!r} came from. Give ByVariable "
            "the column names from before the transformer."
        )

    def __repr__(self) -> str:
        return f"ByVariable({sorted(self.variables)})"
