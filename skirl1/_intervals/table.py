"""The table of `intervals()`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .._fitting.criteria import are_counts
from .._fitting.setup import Setup
from .._fitting.summary import (
    categories_of,
    coefficient_columns,
    feature_labels,
    import_pandas,
    name_the_class,
    reference_levels,
)
from .._fitting.threads import one_blas_thread
from .._fitting.training_data import check_training_data, penalty_to_refit, setup_again
from .._input.checks import check_number
from .._input.tables import listed
from .._input.warn import warn
from .._likelihoods import Gaussian
from .._solver.arrays import Floats, Indices, Mask
from .controls import LEAST_SHARE_LEFT, MOST_CONTROLS, Rivals
from .noise import Noise, held_out_predictions
from .refit import Refit

if TYPE_CHECKING:
    from pandas import DataFrame

# After selection, each parameter needs so many rows, or events, or rows of the rarer class.
ROWS_PER_PARAMETER = 2
# Under separation, an effect with less than this share of its curvature left is unbounded.
SEPARATED_SHARE = 1e-5


class Effects(NamedTuple):
    """In the units of X. `freedom` is that of Student's t, or infinite for the normal."""

    estimates: Floats
    errors: Floats
    freedom: float


def interval_table(
    model: Any,
    X: Any,
    y: Any,
    level: float,
    sample_weight: Any,
    per_row: dict[str, Any],
    reference: Any,
) -> DataFrame:
    """`model` is a fitted estimator of one alpha."""
    pd, level = import_pandas("intervals"), check_number("level", level, above=0, below=1)
    if len(np.atleast_2d(model.encoded_coef_)) > 1:
        raise ValueError(
            "intervals() is not defined for several targets, or three or more classes. "
            "Fit a model for each target, or for one class against another."
        )
    features = coefficient_columns(model)[1]
    with one_blas_thread():
        setup = setup_again(model, X, y, sample_weight, per_row)
        check_training_data(setup, model, "intervals()")
        setup.data = replace(setup.data, categories=categories_of(model, reference))
        _warn_of_frequencies(setup.targets.sample_weight)
        references = reference_levels(setup.data.categories, features)
        is_effect = features != references
        competes = (setup.problem.factors > 0) & (model.alpha_ > 0)
        competes &= _may_control(setup, np.arange(len(competes)))
        effects = _estimate(setup, model, features[is_effect], references, competes.any())
    columns = _limits(effects, competes[features[is_effect]], int(competes.sum()), level)
    # A reference level against itself has an effect of exactly zero.
    table = {name: np.full(len(features), float(name == "p_value")) for name in columns}
    for name, values in columns.items():
        table[name][is_effect] = values
    if ratio := model._ratio_name:
        with np.errstate(over="ignore"):
            table[ratio] = np.exp(table["estimate"])
            table |= {f"{ratio}_{end}": np.exp(table[end]) for end in ("lower", "upper")}
    if (references >= 0).any():
        table["is_reference"] = ~is_effect
    frame = pd.DataFrame(table, pd.Index(feature_labels(model, features), name="feature"))
    levels = (
        feature_labels(model, own[references >= 0]).tolist() for own in (features, references)
    )
    frame.attrs["references"] = dict(zip(*levels, strict=True))
    name_the_class(frame, model)
    return frame


def _may_control(setup: Setup, features: Indices) -> Mask:
    """Any column that varies, but for the reference levels of these features: with its category in
    the model, the intercept stands for such a level."""
    usable = setup.problem.design.variance > 0
    references = reference_levels(setup.data.categories, features)
    usable[references[references >= 0]] = False
    return usable


def _estimate(
    setup: Setup, model: Any, features: Indices, references: Indices, was_selected: bool
) -> Effects:
    if not len(features):
        return Effects(np.zeros(0), np.zeros(0), np.inf)
    problem, likelihood = setup.problem, setup.targets.likelihood
    has_category = (references >= 0).any() and not problem.loss.ignores_shifts
    has_intercept = bool(problem.fit_intercept or has_category)
    most = _most_parameters(setup, len(features) + has_intercept, was_selected)
    held_out = None
    if was_selected and likelihood.has_dispersion:
        held_out = held_out_predictions(setup, *penalty_to_refit(setup, model))
    refit, rivals, noise = _refit_with_controls(setup, features, has_intercept, held_out, most)
    estimates, errors = refit.coef[: len(features)].copy(), np.full(len(features), np.inf)
    share = SEPARATED_SHARE if refit.is_separated else LEAST_SHARE_LEFT
    least = share * likelihood.typical_curvature(problem) * problem.design.variance[features]
    for i, (own, product) in enumerate(rivals.own_parts(np.arange(len(features)))):
        curvature = float(own @ refit.hessian_times(own[None])[0])
        if curvature > least[i]:
            estimates[i] -= own @ refit.derivatives / (noise.slope * product)
            errors[i] = np.sqrt(noise.gradient_variance(own, curvature)) / (noise.slope * product)
    if np.isinf(errors).any():
        _warn_of_unbounded(feature_labels(model, features[np.isinf(errors)]), setup, refit)
    scales, freedom = problem.design.multiplier[features], len(refit.raw) - len(refit.columns)
    return Effects(
        estimates * scales, errors * scales, freedom if isinstance(likelihood, Gaussian) else np.inf
    )


def _most_parameters(setup: Setup, needed: int, was_selected: bool) -> int:
    has_weight = setup.targets.sample_weight > 0
    counts = {"rows": setup.problem.design.n_samples}
    if was_selected:
        counts |= {
            f"rows {what}": rows[has_weight].sum() for what, rows in setup.targets.kinds().items()
        }
    what, count = min(counts.items(), key=lambda pair: pair[1])
    most = count // ROWS_PER_PARAMETER if was_selected else count - 1
    if needed > most:
        raise ValueError(
            f"There are no intervals, because the model has too many features: {count} {what} "
            f"can bear {most} parameters, and it has {needed}. Select fewer, for example with "
            "max_features."
        )
    return int(most)


def _refit_with_controls(
    setup: Setup, features: Indices, has_intercept: bool, held_out: Floats | None, most: int
) -> tuple[Refit, Rivals, Noise]:
    """A small model may have left out features that clearly matter, so add those one by one."""
    limit = min(len(features) + MOST_CONTROLS, most - has_intercept)
    may_control = _may_control(setup, features)
    while True:
        refit = Refit(setup, features, has_intercept)
        rivals, noise = Rivals(setup, refit, may_control), Noise(setup, refit, held_out)
        added = rivals.of_y(Noise(setup, refit, None).dispersion + 1e-300)
        if not len(added) or len(features) >= limit or refit.is_separated:
            return refit, rivals, noise
        features = np.r_[features, added]


def _warn_of_frequencies(weights: Floats) -> None:
    if weights.max() > 1 and are_counts(weights):
        warn(
            "The weights are whole numbers, but the intervals take them as relative weights of "
            f"{np.count_nonzero(weights)} rows, and not as {weights.sum():.0f} subjects. If they "
            "count subjects, repeat the rows instead. If not, divide them by their sum."
        )


def _warn_of_unbounded(names: Any, setup: Setup, refit: Refit) -> None:
    cause = (
        "each is a duplicate or a combination of other columns (collinear), so its effect cannot "
        "be told from theirs. Drop duplicates, and for a category set feature_groups='dummies'"
    )
    if refit.is_separated:
        cause = f"of separation: {setup.targets.likelihood.separation}"
    warn(f"The intervals of {listed(names.tolist())} are infinite, because {cause}.")


def _limits(effects: Effects, is_selected: Mask, n_rivals: int, level: float) -> dict[str, Floats]:
    """Selected features get Benjamini and Hochberg's (1995) p-values among all `n_rivals`. With r
    of those significant, they get the level 1 - (1 - level) r / n_rivals (Benjamini and Yekutieli,
    2005), so an interval excludes zero just where its p-value is below 1 - level."""
    estimates, errors, freedom = effects
    z = -np.abs(estimates) / np.maximum(errors, 1e-150)
    p_values = 2 * (ndtr(z) if np.isinf(freedom) else stdtr(freedom, z))
    order = np.flatnonzero(is_selected)[p_values[is_selected].argsort()]
    scaled = p_values[order] * n_rivals / np.arange(1, len(order) + 1)
    p_values[order] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1)
    share = max(int(np.sum(p_values[order] <= 1 - level)), 1) / max(n_rivals, 1)
    tails = (1 - level) / 2 * np.where(is_selected, share, 1)
    margins = -errors * (ndtri(tails) if np.isinf(freedom) else stdtrit(freedom, tails))
    return {
        "estimate": estimates,
        "std_error": errors,
        "lower": estimates - margins,
        "upper": estimates + margins,
        "p_value": p_values,
    }
