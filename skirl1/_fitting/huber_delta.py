"""Huber's `delta="auto"`: 1.345 robust standard deviations of the residuals of a pilot fit."""

from dataclasses import replace
from math import log, sqrt

import numpy as np

from .._input.data import Data
from .._input.parameters import DEFAULTS, Parameters
from .._solver.arrays import Floats, Indices, Matrix
from .._solver.objective.penalties import FAMILIES
from .._solver.settings import Settings
from .setup import Setup

# 95% as efficient as least squares where the errors are normal.
DEVIATIONS = 1.345
MEDIAN_OF_NORMAL_SIZE = 0.6745
MOST_ROUNDS = 30
PILOT = Settings("guard_aa", False, 1e-4, 10_000, **{**DEFAULTS["tuned"], "continuation": False})


def with_delta(parameters: Parameters, X: Matrix, data: Data) -> Data:
    """The pilot ignores the estimator's penalty and alpha, so that one delta serves them all."""
    parameters = replace(
        parameters,
        family=FAMILIES["mcp"],
        p=3.0,
        l2=0.0,
        standardize=True,
        share_features=False,
        settings=PILOT,
    )
    factors = np.where(np.isinf(data.factors), np.inf, data.factors > 0)
    parts = data.targets.separated() or [data.targets]
    deltas = [_settle(parameters, X, Data(part, factors, None, None)) for part in parts]
    delta = np.array(deltas) if data.targets.coef_rows else deltas[0]
    return replace(data, targets=replace(data.targets, options={"delta": delta}))


def _settle(parameters: Parameters, X: Matrix, data: Data) -> float:
    """Alternate a sparse fit, at an alpha that noise of the present scale barely reaches, with
    the scale of its residuals."""
    targets = data.targets
    y, weights = (v[targets.sample_weight > 0] for v in (targets.y, targets.sample_weight))
    scale = _robust_scale(y - _quantile(y, weights, 0.5) * parameters.fit_intercept, weights)
    if scale == 0:
        return 1.0
    least, point, merged = 1e-7 * scale, None, None
    for _ in range(MOST_ROUNDS):
        options = {"delta": DEVIATIONS * scale}
        setup = Setup(parameters, X, replace(data, targets=replace(targets, options=options)))
        if merged is None:
            merged = _merged_weights(setup.problem.design.row_kinds(), y, weights)
        n_samples = merged.sum() ** 2 / (merged @ merged)
        n_rivals = max(X.shape[1] / max(point.n_features if point else 1, 1), 2)
        point = setup.solver(3.0).fit(0.8 * scale * sqrt(2 * log(n_rivals) / n_samples), point)
        freedom = 1 - (point.n_features + parameters.fit_intercept) / len(merged)
        if freedom < 0.5:
            break
        last, scale = scale, _robust_scale(y - setup.problem.raw(point)[0], weights) / sqrt(freedom)
        scale = max(scale, least)
        if scale > 0.99 * last:
            break
    return DEVIATIONS * scale


def _merged_weights(kinds: Indices, y: Floats, weights: Floats) -> Floats:
    """Copies of a sample count as one heavier sample, as an integer weight does."""
    order = np.lexsort((y, kinds))
    is_new = np.r_[True, (np.diff(kinds[order]) != 0) | (np.diff(y[order]) != 0)]
    return np.add.reduceat(weights[order] / weights.max(), np.flatnonzero(is_new))


def _robust_scale(residuals: Floats, weights: Floats) -> float:
    """Where most residuals vanish, their mean size stands in for the median."""
    sizes = np.abs(residuals)
    if not sizes.any():
        return 0.0
    # No outlier may count for more than the largest tenth of the others.
    sizes = np.minimum(sizes, _quantile(sizes[sizes > 0], weights[sizes > 0], 0.9))
    mean, median = float(np.average(sizes, weights=weights)), _quantile(sizes, weights, 0.5)
    return (median if median > 1e-9 * mean else mean) / MEDIAN_OF_NORMAL_SIZE


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    order = values.argsort()
    totals = weights[order].cumsum()
    middle = np.searchsorted(totals, totals[-1] * share * np.array([1 - 1e-12, 1 + 1e-12]))
    return float(values[order[middle]].mean())
