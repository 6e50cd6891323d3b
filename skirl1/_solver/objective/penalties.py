"""The table of penalties. Their formulas are in kernels/penalties/formulas.pxi."""

from dataclasses import dataclass
from enum import Enum
from math import inf
from typing import Any

from ..kernels import core
from ..kernels.core import Penalty


class Shape(Enum):
    """What a penalty's p stands for."""

    UNUSED = "nothing"
    POWER = "the power of a coefficient's size"
    REACH = "the size, over alpha, at which the penalty levels off"
    SIZE = "the size at which the penalty bends"
    RATE = "one over the size at which the penalty bends"


@dataclass(frozen=True)
class Family:
    """A penalty before alpha and p are chosen; p lies in (p_above, p_at_most].

    One that `levels_off` may fail to stop separation. Its slope reaches zero or, if it `fades`,
    falls as fast as the tail of a log loss.
    """

    formula: type[Penalty]
    shape: Shape
    default_p: float | None
    p_above: float = 0.0
    p_at_most: float = inf
    levels_off: bool = False
    fades: bool = False
    l1_at_p: float | None = None

    def most_concave(self, ps: list[Any]) -> float | None:
        return None if self.default_p is None else (max if self.shape is Shape.RATE else min)(ps)

    def is_convex(self, p: float | None) -> bool:
        return p is None or p == self.l1_at_p

    def at(self, alpha: float, p: float | None) -> Penalty:
        if p is None or alpha == 0 or p == self.l1_at_p:
            return core.L1(alpha, 1.0)
        return self.formula(alpha, p)


FAMILIES = {
    "lp": Family(core.Lp, Shape.POWER, 0.5, p_at_most=1.0, l1_at_p=1.0),
    "exp": Family(core.Exp, Shape.RATE, 1.0, levels_off=True, fades=True),
    "log": Family(core.Log, Shape.RATE, 1.0),
    "fra": Family(core.Fra, Shape.SIZE, 1.0),
    "tan": Family(core.Tan, Shape.RATE, 1.0),
    "scad": Family(core.Scad, Shape.REACH, 3.7, p_above=2.0, levels_off=True),
    "mcp": Family(core.Mcp, Shape.REACH, 3.0, p_above=1.0, levels_off=True),
    "l1": Family(core.L1, Shape.UNUSED, None),
}
FAMILIES["lpn"] = FAMILIES["lp"]
