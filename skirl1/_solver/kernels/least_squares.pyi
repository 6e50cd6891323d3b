from ..arrays import Floats
from ..objective.problem import Problem
from .minimiser import Minimiser
from .passes import GuardedPasses
from .workspace import Workspace

class LeastSquaresMinimiser(Minimiser):
    def __init__(self, space: Workspace, problem: Problem, passes: GuardedPasses) -> None: ...
    def adopt(self, gram: Floats) -> None: ...
    def gram(self) -> Floats | None: ...
