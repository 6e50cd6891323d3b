"""Recognise classes that free coefficients separate, so that no finite minimiser exists."""

import numpy as np

from .arrays import Floats
from .kernels.formulas import Penalty
from .problem import Problem

# A fit is perfect once its loss is this share of the empty model's.
SATURATED_LOSS = 1e-2
LARGEST_LOG_ODDS = 18.0


def is_saturated(
    problem: Problem, penalty: Penalty, w: Floats, factors: Floats, raw: Floats, loss: float
) -> bool:
    """Whether all samples are fitted perfectly, by coefficients that can grow at bounded cost."""
    if problem.l2 > 0 or loss > SATURATED_LOSS * problem.empty.objective:
        return False
    is_free = problem.family.bounded or penalty.total(np.abs(w), factors) == 0
    return is_free and problem.loss.separates(raw)


def tempered(raw: Floats) -> Floats:
    """Raw predictions whose probabilities are large enough for a Newton step to see them."""
    if len(raw) == 1:
        return np.clip(raw, -LARGEST_LOG_ODDS, LARGEST_LOG_ODDS)
    return np.maximum(raw, raw.max(axis=0) - LARGEST_LOG_ODDS)


def is_endless(problem: Problem, raw: Floats, newton_step: Floats) -> bool:
    """Whether the loss never rises along Newton's step, as when one class is separable.

    The gradient vanishes along such a direction, so the KKT residual cannot tell.
    """
    loss = problem.loss
    reach = np.abs(newton_step).max(where=loss.weights > 0, initial=0)
    # Ten Newton steps overshoot any finite minimum.
    return bool(reach > 0.1 and loss.value(raw + 10 * newton_step) < loss.value(raw) * (1 + 1e-7))
