"""The marginal false discovery rate: how many of the selected features noise would explain
(Breheny, 2019; Miller and Breheny, 2019)."""

import numpy as np
from scipy.special import ndtr

from .._likelihoods import Gaussian, Huber, Poisson
from .._solver.arrays import Floats
from .._solver.kernels.core import Point, entry_thresholds
from .criteria import Criteria, are_counts
from .setup import Setup

# Counts are overdispersed if their dispersion exceeds one by so many of its standard errors.
OVERDISPERSION_ERRORS = 2


class NoiseGradients:
    """The standard deviation of each column's gradient, were the column unrelated to y."""

    def __init__(self, setup: Setup, dispersion: float = 1.0) -> None:
        self._problem, self._dispersion = setup.problem, dispersion
        self._is_regression = isinstance(setup.targets.likelihood, Gaussian | Huber)

    def at(self, point: Point) -> Floats:
        """The largest over the outputs."""
        problem, loss = self._problem, self._problem.loss
        raw = problem.raw(point)
        if self._is_regression:
            n_parameters = point.size / loss.n_outputs + problem.fit_intercept
            freedom = max(1 - n_parameters / loss.n_samples, 1e-30)
            squares = loss.value_and_derivatives(raw)[1] ** 2 / loss.weights
            variances = loss.weights**2 * squares.sum(axis=1).max() / freedom
        else:
            variances = self._dispersion * loss.weights * loss.own_curvatures(raw).max(axis=0)
        return np.sqrt(problem.design.squares(variances + 1e-300) + 1e-300)


def false_discovery_rates(setup: Setup, alphas: Floats | None, points: list[Point]) -> Floats:
    """`alphas` is None for projected models, whose features did not enter by the true gradient.

    There a noise feature counts if its score would reach that of the weakest feature in use.
    """
    problem, loss = setup.problem, setup.problem.loss
    reference = Criteria(setup, points).reference()
    noise = NoiseGradients(setup, _count_dispersion(setup, reference.point))
    # A concave penalty does not shrink, so a model that fits the noise leaves too little of it.
    least = 0.0 if problem.is_convex else noise.at(reference.point)
    may_enter = (problem.factors > 0) & (problem.design.variance > 0)
    rates, sides = np.zeros(len(points)), 1 if problem.positive else 2
    for i, point in enumerate(points):
        is_selected = problem.factors[point.keys] > 0
        if not is_selected.any():
            continue
        curvatures = problem.design.variance
        if not loss.is_quadratic:
            curvatures = problem.design.squares(loss.own_curvatures(problem.raw(point))[0] + 1e-300)
        # The selected features adjust to one that enters, which takes a share of its curvature.
        curvatures = curvatures * max(1 - (point.size + 1) / loss.n_samples, 1 / loss.n_samples)
        deviations = np.maximum(noise.at(point), least)
        if alphas is None:
            pulls = np.abs(point.values) * curvatures[point.keys] / deviations[point.keys]
            scores = np.full(np.count_nonzero(may_enter), pulls[is_selected].min())
        else:
            penalty, factors = problem.penalty(alphas[i]), problem.factors[may_enter]
            thresholds = entry_thresholds(penalty, curvatures[may_enter] + problem.l2, factors)
            scores = thresholds / deviations[may_enter]
        rates[i] = min(sides * ndtr(-scores).sum() / np.count_nonzero(is_selected), 1)
    return rates


def _count_dispersion(setup: Setup, point: Point) -> float:
    problem, loss = setup.problem, setup.problem.loss
    if not isinstance(setup.targets.likelihood, Poisson):
        return 1.0
    raw, freedom = problem.raw(point), max(1 - (point.size + 1) / loss.n_samples, 1e-30)
    squares = loss.value_and_derivatives(raw)[1][0] ** 2 / freedom
    return clear_dispersion(
        squares, loss.weights * loss.own_curvatures(raw)[0], are_counts(setup.y)
    )


def clear_dispersion(squares: Floats, implied: Floats, of_counts: bool) -> float:
    """The rows' squared derivatives over those that Poisson's variance implies. For counts it is
    one unless they clearly vary more."""
    ratio, error = squares.sum() / implied.sum(), np.linalg.norm(squares - implied) / implied.sum()
    # One wild row raises the ratio and its error alike, but is far beyond Poisson's own error.
    error = min(error, 2 * np.sqrt(2) * np.linalg.norm(implied) / implied.sum())
    return float(ratio) if ratio > 1 + OVERDISPERSION_ERRORS * error or not of_counts else 1.0
