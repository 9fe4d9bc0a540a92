from ._loops import Prox
from ._support.types import Floats, Indices, Singles

def sweep(
    X: Floats, firsts: Indices, starts: Indices, z: Floats, normals: Floats | None
) -> tuple[Floats, Floats]: ...
def scale_columns(X: Floats, places: Indices, factors: Floats, out: Singles) -> None: ...

class QuadraticProgram:
    def __init__(
        self,
        prox: Prox,
        step: float,
        factor: Singles,
        whitened: Singles,
        lengths: Floats,
        schur: Singles,
    ) -> None: ...
    def advance(
        self,
        steps: int,
        alpha: float,
        ridges: Floats,
        pulls: Floats,
        residuals: Floats,
        z: Floats,
        multipliers: Floats,
        before: Floats,
        s: Floats,
    ) -> None: ...
    def error(self, residuals: Floats) -> float: ...
