import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

pytest.register_assert_rewrite("reference", "conic")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def data_folder():
    """The real data sets, whose licences keep them out of the repository."""
    if "RANKGL_DATA" not in os.environ:
        pytest.skip("set RANKGL_DATA to the folder of real data sets")
    return Path(os.environ["RANKGL_DATA"])


@pytest.fixture
def rng():
    return np.random.default_rng(0)
