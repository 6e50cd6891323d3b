from numpy.typing import ArrayLike

from ..arrays import Floats
from ..objective.design import Design
from ..objective.layout import Layout
from .columns import Columns
from .formulas import Penalty
from .monitor import Monitor
from .point import Point

class Workspace:
    columns: Columns
    n_groups: int
    n_coordinates: int
    def __init__(
        self,
        columns: Columns,
        layout: Layout,
        design: Design,
        factors: Floats,
        units: Floats,
        monitor: Monitor,
    ) -> None: ...
    def add(self, features: ArrayLike) -> None: ...
    def clear(self) -> None: ...
    def was_seen_by(self, point: Point) -> bool: ...
    def raws(self, points: list[Point]) -> Floats: ...
    def cost(self, point: Point, penalty: Penalty, l2: float) -> float: ...
