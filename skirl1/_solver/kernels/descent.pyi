from ..arrays import Floats
from .formulas import Penalty
from .passes import GuardedPasses
from .quadratic import Quadratic

class Descent:
    def __init__(
        self,
        model: Quadratic,
        passes: GuardedPasses,
        factors: Floats,
        units: Floats,
        l2: float,
        positive: bool,
    ) -> None: ...
    def run(
        self, penalty: Penalty, w: Floats, tol: float, budget: int, jumps: bool, swaps: bool
    ) -> tuple[int, float, float, bool]: ...
