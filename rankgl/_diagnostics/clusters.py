"""Clusters that are too few to choose a model by."""

import numpy as np

from .._local.units import FEW, LEAST_UNITS, NEARLY_ALL
from .._support.types import Indices
from ..exceptions import RankGLWarning, SmallSampleWarning


def few_clusters_warnings(sizes: Indices) -> list[RankGLWarning]:
    """A warning if clusters of these sizes are few, or if a few of them hold the rows."""
    if len(sizes) >= LEAST_UNITS and np.sort(sizes)[-FEW:].sum() < NEARLY_ALL * sizes.sum():
        return []
    fault = f"There are only {len(sizes)} clusters"
    if len(sizes) >= LEAST_UNITS:
        fault = f"{FEW} of the {len(sizes):,} clusters hold nearly all of the rows"
    message = (
        f"{fault}, too few to tell an effect from what a cluster's rows share, so the choice of a "
        f"model is unreliable. It takes {LEAST_UNITS}, and 30 or more are much better. With a few "
        "large ones, leave out clusters and put their labels in X as a factor."
    )
    return [SmallSampleWarning(message)]
