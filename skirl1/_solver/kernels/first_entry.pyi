from ..arrays import Floats
from ..objective.problem import Problem
from .formulas import Penalty
from .point import Point
from .workspace import Workspace

def critical_alpha(
    penalty: Penalty, pulls: Floats, curvatures: Floats, factors: Floats
) -> float: ...
def entry_gains(penalty: Penalty, pulls: Floats, curvatures: Floats, factors: Floats) -> Floats: ...

class FirstEntry:
    def __init__(
        self, space: Workspace, problem: Problem, raw: Floats, gradient: Floats
    ) -> None: ...
    def examine(
        self, penalty: Penalty, group: int, output: int, record: float
    ) -> tuple[float, Point | None]: ...
