"""Help in spelling ``groups`` for columns that a transformer made."""

import re
from collections.abc import Iterable

__all__ = ["ByVariable"]


class ByVariable:
    """A ``groups`` function that puts each derived column with the variable it came from.

    scikit-learn's transformers name their output ``<variable>_<suffix>``, and a
    ``ColumnTransformer`` puts ``<step>__`` before that. The longest variable that fits a name is
    its group. Of the columns of ``PolynomialFeatures``, ``a^2`` goes with ``a``, and the products
    of ``a`` and ``b`` form the group ``"a b"``. Unlike a lambda, this pickles with the model.

    Parameters
    ----------
    variables : iterable of str
        The column names before the transformer, such as ``frame.columns``.
    """

    def __init__(self, variables: Iterable[str]) -> None:
        self.variables = frozenset(map(str, variables))

    def __call__(self, name: str) -> str:
        """The variable behind this column, or the variables of a product."""
        rest = name
        while rest:
            if product := self._product(rest):
                return product
            prefix = rest
            while prefix := prefix.rpartition("_")[0]:
                if prefix in self.variables:
                    return prefix
            if rest == "1":  # the constant of PolynomialFeatures
                return rest
            rest = rest.partition("__")[2]
        raise ValueError(
            f"groups cannot tell which variable the column {name!r} came from. Give ByVariable "
            "the column names from before the transformer."
        )

    def _product(self, name: str) -> str | None:
        """``"a b"`` for a name such as ``"a^2 b"``. A variable's own name may hold spaces."""
        words = name.split(" ")
        for count in range(len(words), 0, -1):
            head, tail = " ".join(words[:count]), " ".join(words[count:])
            variable = head if head in self.variables else re.sub(r"\^\d+$", "", head)
            if variable in self.variables:
                if not tail:
                    return variable
                if others := self._product(tail):
                    return f"{variable} {others}"
        return None

    def __repr__(self) -> str:
        return f"ByVariable({sorted(self.variables)})"
