from enum import IntEnum

from numpy.typing import ArrayLike

from ..arrays import Floats, Indices
from .formulas import Penalty

class Status(IntEnum):
    CONVERGED = ...
    MAX_ITER = ...
    STALLED = ...
    DIVERGED = ...
    COLLAPSED = ...
    PARTLY_SEPARATED = ...
    SATURATED = ...
    ROUNDED = ...

class Point:
    size: int
    n_outputs: int
    n_features: int
    n_iter: int
    objective: float
    residual: float
    status: Status
    is_draft: bool
    keys: Indices
    values: Floats
    intercept: Floats
    is_converged: bool
    is_separated: bool
    is_final: bool
    def __init__(
        self, keys: ArrayLike, values: ArrayLike, intercept: ArrayLike, n_features: int
    ) -> None: ...
    def same_pattern(self, other: Point) -> bool: ...
    def is_better(self, incumbent: Point) -> bool: ...
    def copy(self) -> Point: ...

def stack(points: list[Point], n_outputs: int) -> tuple[Floats, Indices, Indices, Floats]: ...

class Goal:
    penalty: Penalty
    tol: float
    aim: float
    draft_tol: float
    rough: bool
    draft: bool
    jumps: bool
    swaps: bool
    def __init__(
        self, penalty: Penalty, tol: float, aim: float, rough: bool = False, draft_tol: float = 0
    ) -> None: ...
    def without_jumps(self) -> Goal: ...
    def as_draft(self, swaps: bool = True, slack: float = 1) -> Goal: ...
