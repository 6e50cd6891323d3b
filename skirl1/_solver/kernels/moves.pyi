from ..arrays import Floats, Indices
from .formulas import Penalty

def single_move(
    penalty: Penalty, pull: float, curvature: float, factor: float
) -> tuple[float, float]: ...
def entry_threshold(penalty: Penalty, curvature: float, factor: float) -> float: ...
def entry_thresholds(penalty: Penalty, curvatures: Floats, factors: Floats) -> Floats: ...
def largest_violation(
    coef: Floats,
    gradient: Floats,
    units: Floats,
    weights: Floats,
    starts: Indices,
    l2: float,
    positive: bool,
) -> float: ...
