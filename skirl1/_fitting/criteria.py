"""Information criteria along a path."""

import numpy as np
from scipy.special import gammaln

from .._solver.arrays import Floats
from .._solver.kernels.point import Point
from .._solver.objective.problem import Problem


def information_criteria(
    problem: Problem, alphas: Floats, points: list[Point]
) -> dict[str, Floats]:
    """The losses are the objectives less the penalties, so X is not read again."""
    loss, space = problem.loss, problem.workspace(keeps=False)
    losses = [
        max(point.objective - space.cost(point, problem.penalty(alpha), problem.l2), 0)
        for point, alpha in zip(points, alphas.tolist(), strict=True)
    ]
    n, d = loss.n_samples, max(int(np.count_nonzero(problem.design.variance)), 1)
    loglik = loss.log_likelihood(np.array(losses), n)
    n_intercepts = problem.fit_intercept * (loss.n_outputs - loss.is_coupled)
    freedom = np.array([point.size for point in points]) + n_intercepts + loss.n_nuisance
    used = np.array([point.n_features for point in points])
    bic = np.log(n) * freedom - 2 * loglik
    log_n_models = gammaln(d + 1) - gammaln(used + 1) - gammaln(d - used + 1)
    return {
        "loglik": loglik,
        "aic": 2 * freedom - 2 * loglik,
        "bic": bic,
        "ebic": bic + 2 * log_n_models,
    }
