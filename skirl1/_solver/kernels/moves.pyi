from ..arrays import Floats, Indices
from .formulas import Penalty

def single_move(
    penalty: Penalty, pull: float, curvature: float, factor: float
) -> tuple[float, float]: ...
def entry_threshold(penalty: Penalty, curvature: float, factor: float) -> float: ...
def entry_gains(penalty: Penalty, pulls: Floats, curvatures: Floats, factors: Floats) -> Floats: ...
def critical_alpha(trial: Penalty, pulls: Floats, curvatures: Floats, factors: Floats) -> float: ...

class Screen:
    def __init__(
        self, variances: Floats, factors: Floats, rounding: Floats, l2: float, positive: bool
    ) -> None: ...
    def scan(
        self,
        penalty: Penalty,
        gradient: Floats,
        gradient_size: float,
        loss_curvature: float,
        margin: float,
        position: Indices,
        scores: Floats,
    ) -> int: ...
