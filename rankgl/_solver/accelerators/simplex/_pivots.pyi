from ...._support.types import Floats, Indices

class Tableau:
    kinks: float
    stuck: bool
    def __init__(
        self,
        table: Floats,
        values: Floats,
        leaders: Indices,
        basic: Indices,
        tied: Indices,
        homes: Indices,
        resting: Indices,
        held: Floats,
        scores: Floats,
        surcharge: float,
        delay: int,
    ) -> None: ...
    def advance(self, weights: Floats, limit: int, kink_limit: float) -> tuple[int, bool]: ...
    def point(self) -> tuple[Floats, Floats, Floats, Indices]: ...
    def response(self, distances: Floats) -> Floats: ...
