from ...._support.types import Floats, Indices, Singles
from ..admm._steps import Map

def sweep(
    X: Floats,
    weights: Floats,
    starts: Indices,
    z: Floats,
    normals: Floats,
    directions: Floats,
) -> Floats: ...

class QuadraticProgram(Map):
    def __init__(
        self, step: float, factor: Singles, whitened: Singles, lengths: Floats, schur: Singles
    ) -> None: ...
    def centre(
        self, alpha: float, ridges: Floats, dual_norms: Floats, multipliers: Floats
    ) -> None: ...
    def update(self, z: Floats, multipliers: Floats) -> None: ...
    def error(self, change: Floats) -> float: ...
