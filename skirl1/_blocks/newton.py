"""Newton's method without a penalty, from any function that expands the loss."""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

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
# One huge count that is not yet fitted makes the dispersion astronomical, and any error would pass
# for noise. So the dispersion counts as at most this many times the mean deviance.
MOST_DISPERSION = 10


class Proposal(NamedTuple):
    """The Newton step that is proposed at one point.

    At a point of this `value`, a `step` would lower the loss by the `gain`.

    `source` is what these were found from.
    """

    value: float
    step: Floats
    gain: float
    is_settled: bool
    source: Any = None


class Descent(NamedTuple):
    """The `expansion` is that at `coef`. One more `step` would lower the loss by the `gain`."""

    coef: Floats
    expansion: Expansion
    step: Floats
    gain: float
    is_converged: bool


def newton(coef: Floats) -> Generator[tuple[Floats, Floats, Proposal | None], Proposal, Any]:
    """Yield each trial point with the best so far and its proposal, and receive the trial's.

    The caller evaluates, so that one pass over the rows can serve many descents. Return the last
    point and its proposal.
    """
    best, gains = (yield coef, coef, None), []
    while not best.is_settled:
        gains.append(best.gain)
        ratios, (low, high) = np.divide(gains[1:], gains[:-1])[-2:], SEPARATED_RATIOS
        length = LONG_STEP if np.sum((low < ratios) & (ratios < high)) == 2 else 1.0
        while not (trial := (yield coef + length * best.step, coef, best)).value < best.value:
            if length * best.gain <= LOSS_ROUNDING * abs(best.value) or trial.value == best.value:
                return coef, best
            cut = SHORTER if trial.value < 2 * best.value else MUCH_SHORTER
            length = 1.0 if length > 1 else length * cut
        coef, best = coef + length * best.step, trial
    return coef, best


def in_lockstep(
    propose: Callable[[list[int], Floats], list[Proposal]], starts: Floats, most_passes: int
) -> list[tuple[Floats, Proposal, bool]]:
    """Descend from all the `starts`, and return each end, its proposal and whether it converged.

    `propose` gets the numbers of the descents that still run, and their trial points.
    """
    descents, ends = list(map(newton, starts)), {}
    trials = {i: next(descent)[0] for i, descent in enumerate(descents)}
    for _ in range(most_passes):
        running = list(trials)
        with np.errstate(over="ignore", invalid="ignore"):
            proposals = propose(running, np.array(list(trials.values())))
        for i, proposal in zip(running, proposals, strict=True):
            try:
                trials[i], *best = descents[i].send(proposal)
                ends[i] = *best, False
            except StopIteration as end:
                ends[i] = *end.value, True
                del trials[i]
        if not trials:
            break
    return list(ends.values())  # type: ignore[arg-type]


def dispersion_at(likelihood: Likelihood, expansion: Expansion) -> float:
    """Return the loss that one unit of log likelihood stands for, times the number of rows."""
    deviance = 2 * float(expansion.values.sum())
    if expansion.residuals is not None:
        return min(likelihood.mean_dispersion(expansion.residuals), MOST_DISPERSION * abs(deviance))
    return deviance if likelihood.has_dispersion else 1.0


def newton_step(
    expansion: Expansion,
    coef: Floats,
    free: Indices | None = None,
    signs: Floats | None = None,
    reach: Floats | None = None,
) -> tuple[Floats, float]:
    """Return the step to the minimum over the `free` coefficients, and what it gains.

    It takes none of the flattened `coef` across zero that has one of the `signs`. A curvature is
    raised where its coefficient alone would move by more than its `reach`.
    """
    gradient, hessian = expansion.gradients.sum(axis=0), expansion.hessians.sum(axis=0)
    step, moved = np.zeros(len(gradient)), np.arange(len(gradient)) if free is None else free
    if not np.isfinite(hessian.sum() + gradient.sum()):
        return step.reshape(coef.shape), np.inf
    if reach is not None:
        np.fill_diagonal(hessian, np.maximum(hessian.diagonal(), np.abs(gradient) / reach))
    factor = PivotedCholesky(hessian[np.ix_(moved, moved)])
    if signs is None:
        step[moved] = -factor.solve(gradient[moved])
    else:
        bounds = [np.where(signs == side, -coef.ravel(), -side * np.inf)[moved] for side in (1, -1)]
        step[moved] = lsq_linear(factor.root, -factor.whiten(gradient[moved]), bounds, "bvls").x
    return step.reshape(coef.shape), -float(step @ (gradient + hessian @ step / 2))


def descend(
    expand_at: Callable[[Floats], Expansion],
    coef: Floats,
    likelihood: Likelihood,
    enough: float,
    most_passes: int,
    free: Indices | None = None,
    signs: Floats | None = None,
    reach: Floats | None = None,
) -> Descent:
    """Go down from `coef` until a step would add less than `enough` to the log likelihood."""

    def propose(_: list[int], trials: Floats) -> list[Proposal]:
        expansion = expand_at(trials[0])
        step, gain = newton_step(expansion, trials[0], free, signs, reach)
        value = float(expansion.values.sum())
        unit = dispersion_at(likelihood, expansion) / expansion.n_rows.sum()
        is_settled = enough == np.inf or gain <= max(enough * unit, LOSS_ROUNDING * abs(value))
        return [Proposal(value, step, gain, is_settled, expansion)]

    ((coef, best, is_converged),) = in_lockstep(propose, coef[None], most_passes)
    return Descent(coef, best.source, best.step, best.gain, is_converged)
