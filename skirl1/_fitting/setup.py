"""From checked input to the solver's problem, and from its points back to the user's units."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.checks import LARGEST_NUMBER, check_floats, check_one_each
from .._input.parameters import Model
from .._input.targets import Targets
from .._solver.arrays import Floats, Matrix
from .._solver.design import make_design
from .._solver.driver import Solver
from .._solver.losses import SquaredLoss
from .._solver.point import Point, Status
from .._solver.problem import Problem


def make_solver(model: Model, X: Matrix, targets: Targets, weights: Floats | None = None) -> Solver:
    """`weights`, if given, replace the sample weights: a fold is X with some set to zero."""
    weights = targets.sample_weight if weights is None else weights
    loss = targets.loss(weights * targets.class_factors(weights))
    factors = np.ones(X.shape[1])
    if model.penalty_factor is not None:
        factors = check_one_each("penalty_factor", model.penalty_factor, X.shape[1], "features")
    design = make_design(X, loss.weights, model.fit_intercept, model.standardize)
    problem = Problem(
        design, loss, model.family, model.p, factors, model.l2, model.positive, model.fit_intercept
    )
    settings = model.settings
    if X.dtype == np.float32 and not settings.published:
        # Leave room for rounding the coefficients.
        settings = replace(settings, tol=0.25 * settings.tol)
    return Solver(problem, settings)


def coef_shape(problem: Problem) -> tuple[int, ...]:
    if isinstance(problem.loss, SquaredLoss):
        return (problem.design.n_features,)
    return problem.loss.n_outputs, problem.design.n_features


def start_point(problem: Problem, coef: Any, intercept: Any = None) -> Point:
    design, shape = problem.design, coef_shape(problem)
    coef = check_floats("coef_init", coef, signed=True)
    if coef.shape != shape and not (coef.shape == shape[1:] and shape[0] == 1):
        raise ValueError(f"coef_init must have shape {shape}; got {coef.shape}.")
    if np.abs(coef).max() > LARGEST_NUMBER:
        raise ValueError(f"coef_init is too large: its entries must be within {LARGEST_NUMBER:g}.")
    coef = np.atleast_2d(np.maximum(coef, 0) if problem.positive else coef)
    centered = problem.empty.intercept
    if intercept is not None and problem.fit_intercept and len(shape) == 2:
        centered = intercept + coef @ design.center
    usable = design.multiplier > 0
    scaled = np.divide(coef, design.multiplier, out=np.zeros_like(coef), where=usable)
    return Point.from_dense(scaled, centered)


def in_user_units(
    problem: Problem, point: Point, alpha: float
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The coefficients of `point.features`, and the intercepts, in the type of X."""
    design = problem.design
    coef = point.coef * design.multiplier[point.features]
    is_multinomial = len(coef) > 1
    if is_multinomial and not problem.positive:
        # Adding a number to every class changes nothing, so report the choice that sums to zero.
        free = alpha * problem.factors[point.features] == 0
        coef[:, free] -= coef[:, free].mean(axis=0)
    if np.abs(coef).max(initial=0) > np.finfo(design.X.dtype).max:
        raise ValueError("The coefficients overflow float32: rescale y, or pass X as float64.")
    coef = coef.astype(design.X.dtype, copy=False)
    intercept = point.intercept - coef @ design.center[point.features]
    if is_multinomial:
        intercept -= intercept.mean()
    return coef, intercept.astype(design.X.dtype, copy=False)


def as_returned(problem: Problem, model: Model, point: Point, alpha: float) -> Point:
    """Judge the point that the user gets: in float32, that is the rounded one."""
    if problem.design.X.dtype != np.float32:
        return point
    multiplier = problem.design.multiplier[point.features]
    rounded = replace(point, coef=in_user_units(problem, point, alpha)[0] / multiplier)
    rounded = problem.assess(rounded, problem.penalty(alpha))
    if not model.settings.published and point.status in (Status.CONVERGED, Status.STALLED):
        rounded.status = (
            Status.ROUNDED if rounded.residual > model.settings.tol else Status.CONVERGED
        )
    return rounded


def fitted_attributes(problem: Problem, point: Point, alpha: float) -> dict[str, Any]:
    values, intercept = in_user_units(problem, point, alpha)
    coef = np.zeros((len(values), problem.design.n_features), values.dtype)
    coef[:, point.features] = values
    shape = coef_shape(problem)
    return {
        "coef_": coef.reshape(shape),
        "intercept_": intercept if len(shape) == 2 else intercept[0],
        "alpha_": float(alpha),
        "p_": problem.p,
        "n_iter_": point.n_iter,
        "converged_": point.status is Status.CONVERGED,
        "objective_": float(point.objective),
        "kkt_residual_": float(point.residual),
    }
