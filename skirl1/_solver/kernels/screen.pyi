from ..arrays import Floats
from ..objective.design import Products
from ..objective.problem import Problem
from .point import Goal, Point
from .workspace import Workspace

class Screen:
    def __init__(self, space: Workspace, problem: Problem) -> None: ...
    def differentiate(self, points: list[Point]) -> tuple[Floats, Floats, Floats]: ...
    def recruit(
        self,
        points: list[Point],
        goals: list[Goal],
        products: Products,
        sizes: Floats,
        totals: Floats,
        margin: float,
        count: int,
    ) -> list[int]: ...
