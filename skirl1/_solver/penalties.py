"""The table of penalties. Their formulas are in kernels/formulas.pyx."""

from dataclasses import dataclass
from math import inf

from .kernels import formulas
from .kernels.formulas import Penalty


@dataclass(frozen=True)
class Family:
    """A penalty before alpha and p are chosen; p lies in (p_above, p_at_most]."""

    formula: type[Penalty]
    default_p: float | None
    p_above: float = 0.0
    p_at_most: float = inf
    bounded: bool = False
    l1_at_p: float | None = None

    def is_convex(self, p: float | None) -> bool:
        return p is None or p == self.l1_at_p

    def at(self, alpha: float, p: float | None) -> Penalty:
        if p is None or alpha == 0 or self.is_convex(p):
            return formulas.L1(alpha, 1.0)
        return self.formula(alpha, p)


FAMILIES = {
    "lp": Family(formulas.Lp, 0.5, p_at_most=1.0, l1_at_p=1.0),
    "exp": Family(formulas.Exp, 1.0, bounded=True),
    "log": Family(formulas.Log, 1.0),
    "fra": Family(formulas.Fra, 1.0, bounded=True),
    "tan": Family(formulas.Tan, 1.0, bounded=True),
    "scad": Family(formulas.Scad, 3.7, p_above=2.0, bounded=True),
    "mcp": Family(formulas.Mcp, 3.0, p_above=1.0, bounded=True),
    "l1": Family(formulas.L1, None),
}
FAMILIES["lpn"] = FAMILIES["lp"]
