"""A model in the solver's units, with how its search ended."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from .arrays import Floats, Indices


class Status(Enum):
    CONVERGED = auto()
    MAX_ITER = auto()
    STALLED = auto()  # the steps stopped with the residual above tol
    DIVERGED = auto()
    PARTLY_SEPARATED = auto()  # some coefficients would grow without end
    SATURATED = auto()  # all samples are fitted perfectly, by coefficients that would too
    ROUNDED = auto()  # converged in float64, but not once rounded to float32


@dataclass(slots=True, eq=False)
class Point:
    """`coef` has shape (n_outputs, len(features)); every other feature is zero."""

    features: Indices
    coef: Floats
    intercept: Floats
    objective: float = np.inf
    residual: float = np.inf
    status: Status = Status.CONVERGED
    n_iter: int = 0
    # Which state of the working set the point is a minimum for.
    version: int = -1

    @classmethod
    def from_dense(cls, coef: Floats, intercept: Floats) -> "Point":
        features = np.flatnonzero(coef.any(axis=0))
        return cls(features, coef[:, features], intercept)

    def dense_coef(self, n_features: int) -> Floats:
        coef = np.zeros((len(self.coef), n_features))
        coef[:, self.features] = self.coef
        return coef

    @property
    def is_separated(self) -> bool:
        return self.status is Status.SATURATED or self.status is Status.PARTLY_SEPARATED

    @property
    def is_final(self) -> bool:
        """Whether more features could not help the search that ended here."""
        return self.status is Status.MAX_ITER or self.status is Status.SATURATED
