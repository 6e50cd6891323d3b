"""The marginal false discovery rate: how many of the selected features noise would explain."""

from collections.abc import Iterable

import numpy as np
from scipy.special import ndtr

from .._solver.arrays import Floats
from .._solver.kernels.moves import entry_thresholds
from .._solver.kernels.point import Point
from .._solver.objective.problem import Problem


def false_discovery_rates(
    problem: Problem, alphas: Floats, points: Iterable[Point], logliks: Floats
) -> Floats:
    """`logliks` are the path's own, which show whether these are its training data."""
    loss = problem.loss
    if problem.layout.has_blocks or loss.n_outputs > 1:
        raise ValueError(
            "mfdr is not defined for feature_groups, several targets, or three or more classes. "
            "Use StabilitySelection there."
        )
    rates, space = np.zeros(len(alphas)), problem.workspace()
    for i, point in enumerate(points):
        raws = space.raws([point])
        if i == len(alphas) // 4:
            _check_same_data(
                loss.log_likelihood(loss.values(raws), loss.n_samples)[0],
                logliks[i],
                loss.n_samples,
            )
        if n_selected := np.count_nonzero(problem.factors[point.keys]):
            n_parameters = point.size + problem.fit_intercept
            rates[i] = min(
                _expected_entries(problem, alphas[i], raws[0], n_parameters) / n_selected, 1
            )
    return rates


def _check_same_data(loglik: float, expected: float, n_samples: int) -> None:
    if not abs(loglik - expected) <= 1e-3 * (abs(expected) + n_samples):
        raise ValueError(
            "mfdr needs the data that the path was fitted on, with the same weights, offset or "
            f"strata: these give a log likelihood of {loglik:.6g}, not {expected:.6g}."
        )


def _expected_entries(problem: Problem, alpha: float, raw: Floats, n_parameters: int) -> float:
    """Were every penalised feature noise, its gradient would be about normal."""
    design, loss = problem.design, problem.loss
    may_enter = (problem.factors > 0) & (design.variance > 0)
    curvatures = design.variance
    if not loss.is_quadratic:
        curvatures = design.squares(loss.own_curvatures(raw)[0] + 1e-300)
    thresholds = entry_thresholds(
        problem.penalty(alpha), curvatures[may_enter] + problem.l2, problem.factors[may_enter]
    )
    variances = design.squares(loss.derivative_variances(raw, n_parameters)[0] + 1e-300)
    sides = 1 if problem.positive else 2
    return float(sides * ndtr(-thresholds / np.sqrt(variances[may_enter] + 1e-300)).sum())
