"""Go back to the data of a fitted model, and refuse any other."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._input.names import check_feature_names
from .._input.parameters import read_parameters
from .._input.prediction import encoding_of
from .._solver.kernels.core import Point
from .._solver.objective.problem import Problem
from .setup import Candidate, Setup

# On its own data a model's KKT residual is the stored one, within this factor and this much
# rounding. Other rows move it by about one over the root of their number.
RESIDUAL_FACTOR, RESIDUAL_ROUNDING = 10, 1e-5


def setup_again(model: Any, X: Any, y: Any, sample_weight: Any, per_row: dict[str, Any]) -> Setup:
    """`model` is a fitted estimator of one alpha."""
    check_feature_names(model, X)
    if np.shape(X)[1:] != (model.n_features_in_,):
        raise ValueError(
            f"X has shape {np.shape(X)}, but the fit had {model.n_features_in_} features."
        )
    reader = model._blank(type(model))
    if np.ndim(getattr(model, "delta_", ())) == 0:
        reader.set_params(delta=model.delta_)
    matrix, data = reader._read(X, y, sample_weight, encoding=encoding_of(model), **per_row)
    data = replace(data, targets=data.targets.as_read_for(model))
    return Setup(read_parameters(model, model.p_), matrix, data)


def projection_record(
    setup: Setup, candidate: Candidate, alpha: float, point: Point
) -> dict[str, Any]:
    """What a projected model keeps, since it minimises no objective of the training data.

    Its loss and the empty model's tell that data from any other. The `candidate` and `alpha` of
    the mixture's heaviest member stand in wherever the true loss must be fitted again.
    """
    losses = point.loss, setup.problem.empty.loss
    return {"_projection": {"losses": losses, "member": (*candidate, float(alpha))}}


def penalty_to_refit(setup: Setup, model: Any) -> tuple[Candidate, float]:
    """The candidate and alpha at which a fit of the true loss is like this model."""
    if not hasattr(model, "_projection"):
        return setup.candidate, model.alpha_
    p, l2, alpha = model._projection["member"]
    return Candidate(p, l2), alpha


def check_training_data(setup: Setup, model: Any, method: str) -> None:
    if (coef := model.encoded_coef_).shape == setup.coef_shape:
        point, problem = setup.point(coef, model.intercept_), setup.problem
        # Columns far from zero give a large intercept, whose rounding moves every prediction.
        rounding = np.finfo(coef.dtype).eps * np.abs(model.intercept_).max()
        slack = RESIDUAL_ROUNDING + RESIDUAL_FACTOR * float(rounding) * (
            not problem.loss.is_quadratic
        )
        agrees = _has_its_losses if hasattr(model, "_projection") else _is_at_its_minimum
        if agrees(problem, point, model, slack):
            return
    fitted = "path" if method == "mfdr" else "model"
    raise ValueError(
        f"{method} needs the data that the {fitted} was fitted on, with the same weights, offset "
        "or strata. The coefficients do not fit the data given."
    )


def _has_its_losses(problem: Problem, point: Point, model: Any, slack: float) -> bool:
    losses = problem.loss.value_and_derivatives(problem.raw(point))[0], problem.empty.loss
    gaps = np.abs(np.subtract(losses, model._projection["losses"]))
    return bool(gaps.max() <= slack * abs(problem.empty.loss))


def _is_at_its_minimum(problem: Problem, point: Point, model: Any, slack: float) -> bool:
    point = problem.assess(point, problem.penalty(model.alpha_))
    slack += RESIDUAL_FACTOR * model.kkt_residual_
    # A model that interpolates has the same small gradient on any subset of its rows.
    gap = abs(point.objective + problem.loss.constant - model.objective_)
    most = slack * abs(problem.empty.objective) + RESIDUAL_ROUNDING * abs(model.objective_)
    return bool(point.residual <= slack and (problem.loss.ignores_shifts or gap <= most))
