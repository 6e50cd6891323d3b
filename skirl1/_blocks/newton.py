"""Newton's method without a penalty, from any function that expands the loss."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._likelihoods.base import Likelihood
from .._solver.arrays import Floats, Indices
from .._solver.objective.cholesky import PivotedCholesky
from .passes import Expansion

# Under separation each step gains a share of 1 - 1/e of what is left. Once the gains have twice
# fallen by a ratio in this range, a step is made so many times as long.
SEPARATED_RATIOS, LONG_STEP = (0.3, 0.45), 8.0
# A step that fails is halved, or cut to a tenth if it doubled the loss.
SHORTER, MUCH_SHORTER = 0.5, 0.1
# A change of less than this share of the loss is rounding.
LOSS_ROUNDING = 1e-13


class Descent(NamedTuple):
    """The `expansion` is that at `coef`. One more `step` would lower the loss by the `gain`."""

    coef: Floats
    expansion: Expansion
    step: Floats
    gain: float
    is_converged: bool


def dispersion_at(likelihood: Likelihood, expansion: Expansion) -> float:
    """Return the loss that one unit of log likelihood stands for, times the number of rows."""
    if expansion.residuals is not None:
        return likelihood.mean_dispersion(expansion.residuals)
    return 2 * float(expansion.values.sum()) if likelihood.has_dispersion else 1.0


def newton_step(expansion: Expansion, free: Indices | None = None) -> tuple[Floats, float]:
    """Return the step to the minimum over the `free` coefficients, and what it gains."""
    gradient, hessian = expansion.gradients.sum(axis=0), expansion.hessians.sum(axis=0)
    step, own = np.zeros(len(gradient)), np.arange(len(gradient)) if free is None else free
    step[own] = -PivotedCholesky(hessian[np.ix_(own, own)]).solve(gradient[own])
    return step, -0.5 * float(gradient @ step)


def descend(
    expand_at: Callable[[Floats], Expansion],
    coef: Floats,
    likelihood: Likelihood,
    enough: float,
    most_passes: int,
    free: Indices | None = None,
) -> Descent:
    """Go down from `coef` until a step would add less than `enough` to the log likelihood."""
    expansion, n_passes, gains = expand_at(coef), 1, []
    while True:
        step, gain = newton_step(expansion, free)
        step, value = step.reshape(coef.shape), float(expansion.values.sum())
        unit = dispersion_at(likelihood, expansion) / expansion.n_rows.sum()
        if enough == np.inf or gain <= max(enough * unit, LOSS_ROUNDING * abs(value)):
            return Descent(coef, expansion, step, gain, True)
        gains.append(gain)
        ratios, (low, high) = np.divide(gains[1:], gains[:-1])[-2:], SEPARATED_RATIOS
        length = LONG_STEP if np.sum((low < ratios) & (ratios < high)) == 2 else 1.0
        while True:
            if n_passes >= most_passes:
                return Descent(coef, expansion, step, gain, False)
            with np.errstate(over="ignore", invalid="ignore"):
                trial, n_passes = expand_at(coef + length * step), n_passes + 1
            if (reached := trial.values.sum()) < value:
                break
            if length * gain <= LOSS_ROUNDING * abs(value) or reached == value:
                return Descent(coef, expansion, step, gain, True)
            length = (
                1.0 if length > 1 else length * (SHORTER if reached < 2 * value else MUCH_SHORTER)
            )
        coef, expansion = coef + length * step, trial
