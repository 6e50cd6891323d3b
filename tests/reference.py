"""The objective and KKT residual of a fitted model, computed without any of the solver's code."""

import numpy as np
from judge import penalty_slope, penalty_value
from scipy import sparse
from scipy.special import logsumexp, softmax

from skirl1 import NonconvexSparseLogistic, NonconvexSparseRegression
from skirl1.datasets import make_correlated

PENALTIES = ["lp", "exp", "log", "fra", "tan", "scad", "mcp", "l1"]
BOUNDED = ["exp", "fra", "tan", "scad", "mcp"]
LOSSES = ["squared", "binomial", "multinomial"]


def problem(loss, n=200, d=12, seed=0):
    """(estimator class, X, y); the classes overlap, so that minima are finite."""
    X, y, _ = make_correlated(n, d, min(4, d), 0.5, snr=2, random_state=seed)
    X = np.where(np.abs(X) > 0.4, X + 0.5, 0.0)
    if loss == "squared":
        return NonconvexSparseRegression, X, y + 3
    cuts = [0.6] if loss == "binomial" else [0.3, 0.7]
    return NonconvexSparseLogistic, X, np.digitize(y, np.quantile(y, cuts))


def audit(model, X, y, sample_weight=None):
    """Return (objective, KKT residual, objective of the model with no features)."""
    X = np.asarray(X.toarray() if sparse.issparse(X) else X, dtype=float)
    weights = np.ones(len(y)) if sample_weight is None else np.asarray(sample_weight, float)
    weights = weights / weights.sum()
    coef = np.atleast_2d(model.coef_).astype(float)
    raw = X @ coef.T + model.intercept_
    if hasattr(model, "classes_"):
        truth = np.equal.outer(y, model.classes_).astype(float)
        base = np.log(weights @ truth) if model.fit_intercept else np.zeros(truth.shape[1])
        if len(coef) == 1:
            raw = np.hstack([np.zeros_like(raw), raw])

        def loss(raw):
            value = weights @ (logsumexp(raw, axis=1) - (raw * truth).sum(axis=1))
            return value, (softmax(raw, axis=1) - truth)[:, -len(coef) :]
    else:
        base = weights @ y if model.fit_intercept else 0.0

        def loss(raw):
            return weights @ (raw[:, 0] - y) ** 2 / 2, raw - np.asarray(y)[:, None]

    value, errors = loss(raw)
    null_value, null_errors = loss(np.zeros_like(raw) + base)
    if model.standardize:
        scale = np.sqrt(weights @ (X - weights @ X) ** 2)
        scale = np.where(scale > 1e-14 * np.abs(X).max(axis=0), scale, np.abs(weights @ X))
        scale[scale == 0] = 1
        X, coef = X / scale, coef * scale

    factors = 1.0 if model.penalty_factor is None else np.asarray(model.penalty_factor, float)
    terms = model.penalty.lower(), np.abs(coef), model.alpha_, model.p_
    with np.errstate(invalid="ignore"):
        slope = np.where(factors * model.alpha_ > 0, factors * penalty_slope(*terms), 0)
    gradient = (weights * errors.T) @ X + model.l2 * coef
    pull = -gradient if model.positive else np.abs(gradient)
    violation = np.where(coef == 0, pull - slope, np.abs(gradient + np.copysign(slope, coef)))
    yardstick = np.abs((weights * null_errors.T) @ X).max()
    value += (factors * penalty_value(*terms)).sum() + model.l2 / 2 * (coef**2).sum()
    return value, max(violation.max(), 0) / max(yardstick, 1e-300), null_value


def assert_solved(model, X, y, sample_weight=None):
    objective, residual, null_objective = audit(model, X, y, sample_weight)
    assert model.converged_
    assert model.kkt_residual_ <= model.tol
    assert residual <= model.tol
    np.testing.assert_allclose(model.objective_, objective, rtol=1e-8, atol=1e-11 * null_objective)
    assert objective <= null_objective * (1 + 1e-10)
