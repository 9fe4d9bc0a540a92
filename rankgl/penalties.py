"""The penalties that a fit can take.

A penalty only records its arguments. They are checked when it meets the data.
"""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from ._input.columns import Columns, Partition
from ._input.groups import Groups, overlapping, partition
from ._objective.norm import NormMaker, group_norm
from ._objective.sparse_norm import sparse_group_norm
from ._support.arguments import check_flag, check_number, check_share
from ._support.types import Floats

__all__ = ["L1", "GroupLasso", "OverlappingGroupLasso", "SparseGroupLasso"]

_Weights: TypeAlias = Mapping[Any, float] | ArrayLike | None


class _Penalty(BaseEstimator):
    """Clones, prints and takes part in grid searches as an estimator does."""

    def _bind(self, columns: Columns) -> tuple[Partition, Floats]:
        """The groups of these columns, and a weight for each."""
        raise NotImplementedError

    def _norm_maker(self) -> NormMaker:
        """What builds the norm on any of those groups."""
        return group_norm

    def _ridge_and_sign(self) -> tuple[float, bool]:
        """The checked ``ridge`` and ``positive``."""
        return 0.0, False


class _DisjointPenalty(_Penalty):
    """A penalty on groups that do not overlap, which can take a ridge and a sign."""

    ridge: float = 0.0
    positive: bool = False

    def _ridge_and_sign(self) -> tuple[float, bool]:
        ridge = check_number("ridge", self.ridge, positive=False)
        return ridge, check_flag("positive", self.positive)


class GroupLasso(_DisjointPenalty):
    """The weighted sum of the groups' Euclidean norms. It keeps or drops a group whole.

    Parameters
    ----------
    groups : optional
        One of:

        - one label per column: any hashables, in any order;
        - a pandas Series of labels, indexed by column name;
        - an int: consecutive runs of that size, the last perhaps shorter;
        - a list of index lists that holds every column once;
        - a dict from group name to column indices or names; unlisted columns stand alone;
        - a function from column name, as text, to label;
        - None: each column alone, and each factor of a data frame as one group.
    weights : dict or array, optional
        By label, or one for each group: as listed in a dict or in index lists, and otherwise in
        order of first appearance in X. The default, which groups missing from a dict keep, is the
        square root of the group's size. A weight of 0 leaves a group unpenalized, and ``numpy.inf``
        excludes it.
    ridge : float, default=0.0
        Adds ``ridge * |b|^2 / (2 s)`` over the penalized columns, which makes an elastic net. Alpha
        multiplies this too. s is the median absolute deviation of y, so ``ridge`` does not depend
        on y's units. With standardized columns, 1 is mild and 100 is nearly pure ridge. A large one
        shrinks far too much at the simulated alpha: let `RankElasticNetCV` choose the two.
    positive : bool, default=False
        Allow no negative slope, not even in an unpenalized group.
    """

    def __init__(
        self,
        groups: Groups = None,
        weights: _Weights = None,
        *,
        ridge: float = 0.0,
        positive: bool = False,
    ) -> None:
        self.groups = groups
        self.weights = weights
        self.ridge = ridge
        self.positive = positive

    def _bind(self, columns: Columns) -> tuple[Partition, Floats]:
        groups = partition(self.groups, columns)
        given = _by_label(self.weights, groups, columns)
        return groups, _group_weights(given, groups)


class L1(_DisjointPenalty):
    """The weighted sum of the coefficients' absolute values: the lasso.

    Parameters
    ----------
    weights : dict or array, optional
        By column index (by name, for a data frame), or one for each column. The default is 1.
        A factor's weight goes to each of its levels, unless they are given singly.
        A weight of 0 leaves a column unpenalized, and ``numpy.inf`` excludes it.
    ridge, positive
        As for `GroupLasso`.
    """

    def __init__(
        self, weights: _Weights = None, *, ridge: float = 0.0, positive: bool = False
    ) -> None:
        self.weights = weights
        self.ridge = ridge
        self.positive = positive

    def _bind(self, columns: Columns) -> tuple[Partition, Floats]:
        groups = columns.singles()
        given = _by_label(self.weights, groups, columns)
        return groups, _group_weights(given, groups, columns.variables())


class SparseGroupLasso(_DisjointPenalty):
    """A mix of the lasso and the group lasso. It drops whole groups, and columns within the rest.

    The penalty is ``l1_ratio * |b|_1 + (1 - l1_ratio) * sum_l w_l |b_l|_2``.

    Parameters
    ----------
    groups : optional
        As for `GroupLasso`.
    l1_ratio : float, default=0.5
        From 0, the group lasso, to 1, the lasso.
    weights : dict or array, optional
        The ``w_l``, as for `GroupLasso`. A weight of 0 frees a group from both terms.
    ridge, positive
        As for `GroupLasso`.
    """

    def __init__(
        self,
        groups: Groups = None,
        l1_ratio: float = 0.5,
        weights: _Weights = None,
        *,
        ridge: float = 0.0,
        positive: bool = False,
    ) -> None:
        self.groups = groups
        self.l1_ratio = l1_ratio
        self.weights = weights
        self.ridge = ridge
        self.positive = positive

    def _bind(self, columns: Columns) -> tuple[Partition, Floats]:
        return GroupLasso(self.groups, self.weights)._bind(columns)

    def _norm_maker(self) -> NormMaker:
        return partial(sparse_group_norm, check_share("l1_ratio", self.l1_ratio))


class OverlappingGroupLasso(_Penalty):
    """The group lasso for groups that share columns. A column is used if any of its groups is.

    Each group has its own slopes for its columns, and is penalized on those. A column's slope is
    their sum: the latent form of Jacob, Obozinski and Vert (2009). X is not copied.
    ``result_.latent_coef`` has the parts.

    Parameters
    ----------
    groups : list of lists, or dict
        The columns of each group, by index or by name. A group's label is its key, or its position
        in the list. A column in no group stands alone.
    weights : dict or array, optional
        As for `GroupLasso`. An array has the listed groups, and then the columns that stand alone.
        An excluded group's columns can still enter through their other groups.
    """

    def __init__(
        self, groups: Iterable[Iterable[Any]] | Mapping[Any, Any], weights: _Weights = None
    ) -> None:
        self.groups = groups
        self.weights = weights

    def _bind(self, columns: Columns) -> tuple[Partition, Floats]:
        groups = overlapping(self.groups, columns)
        return groups, _group_weights(_by_label(self.weights, groups, columns), groups)


def _as_penalty(penalty: str | _Penalty, groups: Groups = None) -> _Penalty:
    """The penalty that a name or an object stands for."""
    if isinstance(penalty, str) and penalty == "group":
        return GroupLasso(groups)
    if isinstance(penalty, str) and penalty == "l1":
        penalty = L1()
    if not isinstance(penalty, _Penalty):
        raise ValueError(
            "penalty must be 'group', 'l1' or an instance from rankgl.penalties, such as L1(); "
            f"got {penalty!r}."
        )
    if groups is not None:
        raise ValueError(
            "groups goes with penalty='group' only. Remove it, or pass GroupLasso(groups) as "
            "the penalty."
        )
    return penalty


def _by_label(given: _Weights, groups: Partition, columns: Columns) -> _Weights:
    """Weights on columns with integer names, which may also go by position or as text."""
    if not hasattr(given, "keys") or not any(isinstance(own, int) for own in columns.labels or []):
        return given
    weights: dict[Any, float] = dict(given)  # type: ignore[arg-type]
    labels = set(groups.labels.tolist())
    if labels.issuperset(weights):
        return weights
    names = columns.variables().labels.tolist()
    meant = {key: names[position] for key, position in columns.positions(weights).items()}
    return {meant.get(key, key): weight for key, weight in weights.items()}


def _group_weights(given: _Weights, groups: Partition, wider: Partition | None = None) -> Floats:
    """One weight per group. They may also be given for the parts of ``wider``."""
    weights: Floats = np.sqrt(groups.sizes)
    if given is None:
        return weights
    if hasattr(given, "keys"):  # a dict, or a pandas Series
        by_label = dict(given)  # type: ignore[arg-type]
        unused = set(by_label)
        for level in (groups,) if wider is None else (wider, groups):
            named = {k: label for k, label in enumerate(level.labels.tolist()) if label in by_label}
            values = np.zeros(len(level.labels))
            values[list(named)] = _as_floats([by_label[label] for label in named.values()])
            chosen = np.isin(level.group_of, list(named))
            weights[groups.group_of[chosen]] = values[level.group_of[chosen]]
            unused.difference_update(named.values())
        if unused:
            raise ValueError(
                f"weights names {next(key for key in by_label if key in unused)!r}, which is not "
                f"a group. Use labels such as {groups.labels[:5].tolist()}."
            )
    else:
        weights = _as_floats(given)
        if wider is not None and weights.shape == wider.labels.shape:
            weights = weights[wider.group_of]
        if weights.shape != groups.labels.shape:
            raise ValueError(
                f"weights has shape {weights.shape}, but there are {len(groups.labels)} groups. "
                "Give one weight per group, or a dict by label."
            )
    bad = np.flatnonzero(~(weights >= 0))
    if len(bad):
        raise ValueError(
            f"weights has {weights[bad[0]]} for group {groups.labels.tolist()[bad[0]]!r}, and "
            "must not be negative or NaN. Use 0 for no penalty, or numpy.inf to exclude a group."
        )
    return weights


def _as_floats(weights: Any) -> Floats:
    try:
        return np.array(weights, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"weights must be numbers: {error}.") from None
