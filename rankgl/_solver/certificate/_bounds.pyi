from ..._objective.basis import FreeBasis
from ..._objective.penalty import Penalty
from ..._prox import RankKernel
from ..._support.types import Floats
from ..columns import Columns

ANY_ROWS: float

def relative_gap(primal: float, dual: float, at_zero: float, terms: float) -> float: ...
def best_divisor(
    gain: float, least: float, dual_norms: Floats, stiffness: Floats | None
) -> tuple[float, float]: ...
def transfer(
    loss: RankKernel, z: Floats, normals: Floats, surplus: Floats, slack: float
) -> bool: ...

class Primal:
    b: Floats
    residuals: Floats
    lengths: Floats
    objective: float
    penalty: float
    terms: float
    groups: int

class Dual:
    z: Floats
    correlation: Floats
    dual_norms: Floats
    stiffness: Floats
    divisor: float
    value: float

class Bounds:
    primal: Primal
    latest_primal: Primal
    dual: Dual
    latest_dual: Dual
    alpha: float
    at_zero: float
    gap: float
    loss: RankKernel
    def __init__(
        self,
        columns: Columns,
        free: FreeBasis,
        y: Floats,
        root: Floats,
        loss: RankKernel,
        penalty: Penalty,
        at_zero: float,
    ) -> None: ...
    def restart(self, alpha: float) -> None: ...
    def offer_primal(self, b: Floats, residuals: Floats | None = None) -> None: ...
    def offer_dual(self, z: Floats) -> None: ...
    def prove(self, z: Floats, target: float, most: int) -> int: ...
    def repair(self, slack: float) -> bool: ...
