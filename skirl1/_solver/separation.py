"""Recognise classes that free coefficients separate, so that no finite minimiser exists."""

import numpy as np

from .arrays import Floats
from .kernels.formulas import Penalty
from .problem import Problem

# A fit is perfect once its loss is this share of the empty model's.
SATURATED_LOSS = 1e-3


def is_saturated(
    problem: Problem, penalty: Penalty, w: Floats, factors: Floats, raw: Floats, loss: float
) -> bool:
    """Whether all samples are fitted perfectly, and the penalty has stopped resisting."""
    if problem.l2 > 0 or loss > SATURATED_LOSS * problem.empty.objective:
        return False
    sizes, factors = np.abs(w[w != 0]), factors[w != 0]
    # The rate at which the penalty grows as the coefficients are scaled up.
    resistance = penalty.weights(sizes, factors) @ sizes
    allowed = 0.25 * penalty.total(sizes, factors) if problem.family.bounded else 0.0
    return bool(resistance <= allowed) and problem.loss.separates(raw)


def is_endless(problem: Problem, raw: Floats, newton_step: Floats) -> bool:
    """Whether the loss keeps falling along Newton's step, as when one class is separable.

    The gradient vanishes along such a direction, so the KKT residual cannot tell.
    """
    loss = problem.loss
    reach = np.abs(newton_step).max(where=loss.weights > 0, initial=0)
    # Ten Newton steps overshoot any finite minimum.
    return bool(reach > 0.1 and loss.value(raw + 10 * newton_step) < loss.value(raw))
