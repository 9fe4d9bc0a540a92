from collections.abc import Sequence

from .._support.types import Floats
from .axes import Places

def add_values(table: Floats, places: Sequence[Places], out: Floats) -> None: ...
def totals_of(values: Floats, places: Sequence[Places], shape: Sequence[int]) -> Floats: ...
