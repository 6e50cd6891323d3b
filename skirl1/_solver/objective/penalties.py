"""The table of penalties. Their formulas are in kernels/penalties/formulas.pxi."""

from dataclasses import dataclass
from math import inf
from typing import Any

from ..kernels import core
from ..kernels.core import Penalty


@dataclass(frozen=True)
class Family:
    """A penalty before alpha and p are chosen; p lies in (p_above, p_at_most].

    One that `levels_off` may fail to stop separation. Its slope reaches zero or, if it `fades`,
    falls as fast as the tail of a log loss. It is the more concave the smaller p is, unless it
    `bends_with_p`.
    """

    formula: type[Penalty]
    default_p: float | None
    p_above: float = 0.0
    p_at_most: float = inf
    levels_off: bool = False
    fades: bool = False
    l1_at_p: float | None = None
    bends_with_p: bool = False

    def most_concave(self, ps: list[Any]) -> float | None:
        return None if self.default_p is None else (max if self.bends_with_p else min)(ps)

    def is_convex(self, p: float | None) -> bool:
        return p is None or p == self.l1_at_p

    def at(self, alpha: float, p: float | None) -> Penalty:
        if p is None or alpha == 0 or p == self.l1_at_p:
            return core.L1(alpha, 1.0)
        return self.formula(alpha, p)


FAMILIES = {
    "lp": Family(core.Lp, 0.5, p_at_most=1.0, l1_at_p=1.0),
    "exp": Family(core.Exp, 1.0, levels_off=True, fades=True, bends_with_p=True),
    "log": Family(core.Log, 1.0, bends_with_p=True),
    "fra": Family(core.Fra, 1.0),
    "tan": Family(core.Tan, 1.0, bends_with_p=True),
    "scad": Family(core.Scad, 3.7, p_above=2.0, levels_off=True),
    "mcp": Family(core.Mcp, 3.0, p_above=1.0, levels_off=True),
    "l1": Family(core.L1, None),
}
FAMILIES["lpn"] = FAMILIES["lp"]
