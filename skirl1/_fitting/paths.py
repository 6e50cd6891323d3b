"""Solve a path far enough, and pack its points into a `RegularizationPath`."""

from collections.abc import Callable
from copy import deepcopy
from math import log, prod
from typing import Any

import numpy as np

from .._solver.arrays import Floats
from .._solver.driver import Advance, Solver, no_progress
from .._solver.kernels.core import Point
from .._solver.objective.problem import Problem
from .base import LinearModel
from .criteria import Criteria, most_features
from .false_discoveries import NoiseGradients
from .grid import MOST_RANGES, Grid
from .models import extra_attributes, in_batches
from .regularization_path import PathDetails, RegularizationPath
from .setup import Candidate, Setup

# Below this share of the empty model's, a loss from the Gram matrix has too few digits.
GRAM_ROUNDING = 1e-10


def solve_path(
    setup: Setup,
    grid: Grid,
    max_features: int | None,
    is_short: Callable[[Setup, Point], bool],
    advance: Advance = no_progress,
) -> tuple[Floats, list[Point]]:
    """An automatic grid is stretched while its last model `is_short` and that brings in more."""
    solver: Solver = setup.solver()
    alphas = grid.alphas(solver)
    points = _up_to_size(setup, solver, alphas, max_features, advance)
    for n_ranges in range(2, MOST_RANGES + 1):
        if not (grid.is_open and len(points) == len(alphas) and _may_grow(setup, points[-1])):
            break
        if setup.data.size(points[-1]) == max_features or not is_short(setup, points[-1]):
            break
        solver = setup.solver()
        longer_alphas = grid.alphas(solver, n_ranges)
        longer = _up_to_size(setup, solver, longer_alphas, max_features, no_progress)
        if longer and longer[-1].n_features > points[-1].n_features:
            alphas, points = longer_alphas, longer
    return alphas, points


def _up_to_size(
    setup: Setup, solver: Solver, alphas: Floats, max_features: int | None, advance: Advance
) -> list[Point]:
    """The solver counts the matrix's columns, and `max_features` the input's."""
    points = solver.path(alphas, setup.data.most_encoded(max_features), advance)
    return points if max_features is None else setup.data.up_to_size(points, max_features)


def _may_grow(setup: Setup, point: Point) -> bool:
    is_full = point.n_features == setup.problem.design.n_usable
    return point.is_converged and not is_full and not fits_perfectly(setup, point)


def fits_perfectly(setup: Setup, point: Point) -> bool:
    least = setup.targets.likelihood.perfect_share * setup.problem.empty.loss
    return 0 <= exact_loss(setup.problem, point) <= least


def exact_loss(problem: Problem, point: Point) -> float:
    if problem.loss.is_quadratic and point.loss < GRAM_ROUNDING * problem.empty.loss:
        return problem.evaluate(point)[0]
    return point.loss


def leaves_signal(setup: Setup, point: Point) -> bool:
    """Say whether some gradient is so far beyond noise that EBIC would follow it."""
    problem, design = setup.problem, setup.problem.design
    if point.n_features > most_features(setup.sample_size, design.n_usable):
        return False
    gradient = problem.allowed_part(design.correlate(problem.evaluate(point)[1]))
    scores = np.abs(gradient).max(axis=0) / NoiseGradients(setup).at(point)
    return bool(scores.max() ** 2 > log(setup.sample_size) + 2 * log(design.n_usable))


def make_path(
    setup: Setup,
    candidate: Candidate,
    alphas: Floats,
    points: list[Point],
    blank: LinearModel,
    projections: list[dict[str, Any]] | None = None,
    known_criteria: tuple[dict[str, Floats], float] | None = None,
) -> RegularizationPath:
    """`blank` is an unfitted estimator with the path's parameters, for the path to keep.

    Projected models come with their `projection_record`, and their objectives are not the loss's.
    """
    design, shape = setup.problem.design, setup.coef_shape
    blank = deepcopy(blank)  # the caller may go on to change an array among the parameters
    blank._store(setup.attributes(points))
    csr_parts, intercepts = _packed(setup, points, alphas[: len(points)])
    used = np.unique(setup.problem.features_of(csr_parts[1])).astype(np.intp)
    used = setup.data.encoding.with_factor_columns(used)
    criteria, overdispersion = dict.fromkeys(("loglik", "aic", "bic", "ebic"), np.zeros(0)), 1.0
    if points:
        criteria, overdispersion = known_criteria or Criteria(setup, points).table()
    extras, constant = (
        extra_attributes(setup, points) if points else [],
        setup.problem.loss.constant,
    )
    if projections:
        extras, constant = (
            [extra | more for extra, more in zip(extras, projections, strict=True)],
            0.0,
        )
    details = PathDetails(
        blank=blank,
        p=candidate.p,
        n_samples=setup.sample_size,
        n_usable=design.n_usable,
        residuals=np.array([point.residual for point in points]),
        extras=extras,
        spreads=(used, design.spread[used]),
        criteria=criteria,
        overdispersion=overdispersion,
    )
    return RegularizationPath._of(
        csr_parts,
        shape,
        details,
        alphas=alphas[: len(points)].copy(),
        intercepts=intercepts.reshape(len(points), *shape[:-1]),
        objectives=np.array([point.objective for point in points]) + constant,
        converged=np.array([point.is_converged for point in points], bool),
        n_iter=np.array([point.n_iter for point in points], np.intp),
        n_nonzero=setup.data.sizes(points),
        feature_names=setup.data.names,
    )


def _packed(setup: Setup, points: list[Point], alphas: Floats) -> tuple[tuple, np.ndarray]:
    """Return the (values, places, row starts) of the coefficients, and the intercepts."""
    dtype, shape = setup.problem.design.X.dtype, setup.coef_shape
    values, places, counts = [np.zeros(0, dtype)], [np.zeros(0, np.intp)], [np.zeros(1, np.intp)]
    intercepts = [np.zeros((0, prod(shape[:-1])), dtype)]
    for batch in in_batches(setup, points, alphas):
        models, rows, columns = batch.coefs.nonzero()
        values.append(batch.coefs[models, rows, columns])
        places.append(rows * shape[-1] + batch.features[columns])
        counts.append(np.bincount(models, minlength=len(batch.coefs)))
        intercepts.append(batch.intercepts)
    parts = np.concatenate(values), np.concatenate(places), np.concatenate(counts).cumsum()
    return parts, np.concatenate(intercepts)
