"""The objective and KKT residual of a fitted model, computed without any of the solver's code."""

from functools import partial

import numpy as np
from judge import penalty_slope, penalty_value
from judge_models import smooth_part
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import logsumexp, softmax, xlogy
from sklearn.metrics import mean_tweedie_deviance

import skirl1
from skirl1.datasets import make_correlated

PENALTIES = ["lp", "exp", "log", "fra", "tan", "scad", "mcp", "l1"]
LOSSES = ["squared", "binomial", "multinomial"]
ALL_LOSSES = [*LOSSES, "huber", "poisson", "cox", "multitask", "tweedie"]
FAMILIES = {"binomial": "Logistic", "multinomial": "Logistic", "poisson": "Poisson", "cox": "Cox"}
FAMILIES |= {"tweedie": "Tweedie", "gamma": "Tweedie"}


def estimator(loss, suffix=""):
    """The class that fits this loss; with the suffix "CV", the one that cross-validates."""
    kind = getattr(skirl1, f"NonconvexSparse{FAMILIES.get(loss, 'Regression')}{suffix}")
    options = {"huber": {"loss": "huber", "delta": 1.0}, "gamma": {"power": 2}}
    return partial(kind, **options[loss]) if loss in options else kind


def problem(loss, n=200, d=12, seed=0):
    """(estimator class, X, y); the classes overlap, so that minima are finite."""
    X, y, _ = make_correlated(n, d, min(4, d), 0.5, snr=2, random_state=seed)
    X = np.where(np.abs(X) > 0.4, X + 0.5, 0.0)
    rng, score = np.random.default_rng(seed + 1), (y - y.mean()) / y.std()
    if loss in ("squared", "huber"):
        y = y + 3
    elif loss == "multitask":
        y = np.column_stack([y + 3, X[:, 0] - y / 2, X[:, -1]]) + rng.standard_normal((n, 3))
    elif loss == "poisson":
        y = rng.poisson(np.exp(0.5 + 0.7 * score)).astype(float)
    elif loss in ("tweedie", "gamma"):
        n_claims = 2 if loss == "gamma" else rng.poisson(2 * np.exp(0.35 * score))
        y = rng.gamma(n_claims, np.exp(0.35 * score))
    elif loss == "cox":
        times = np.ceil(20 * rng.exponential(np.exp(-score)))  # with ties
        y = np.column_stack([times, np.arange(n) % 4 != 3])
    else:
        y = np.digitize(y, np.quantile(y, [0.6] if loss == "binomial" else [0.3, 0.7]))
    return estimator(loss), X, y


def loss_of(model):
    name = type(model).__name__.removeprefix("NonconvexSparse").removesuffix("CV")
    return model.loss if name == "Regression" else name.lower()


def _smooth(model, y, weights, raw, **per_row):
    """The mean loss and its gradient in `raw`, which is None for the best intercept alone."""
    loss, shares = loss_of(model), weights / weights.sum()
    if loss == "logistic":
        truth = np.equal.outer(y, model.classes_).astype(float)
        n_rows = len(model.coef_)
        if raw is None:
            raw = np.tile(np.log(shares @ truth), (len(y), 1))
        elif n_rows == 1:
            raw = np.hstack([np.zeros_like(raw), raw])
        value = shares @ (logsumexp(raw, axis=1) - (raw * truth).sum(axis=1))
        return value, shares[:, None] * (softmax(raw, axis=1) - truth)[:, -n_rows:]
    if loss == "tweedie":
        return _tweedie(model.power, y, shares, raw, per_row.get("offset", 0))
    if loss == "huber" and y.ndim == 2:
        parts = [
            smooth_part(None if raw is None else raw[:, [k]], y[:, k], loss, weights, delta=delta)
            for k, delta in enumerate(np.broadcast_to(model.delta_, y.shape[1]))
        ]
        return sum(part[0] for part in parts), np.hstack([part[1] for part in parts])
    options = {"delta": getattr(model, "delta_", None), "ties": getattr(model, "ties", None)}
    value, gradient = smooth_part(raw, y, loss, weights, **options, **per_row)
    return value + (shares @ (xlogy(y, y) - y) if loss == "poisson" else 0), gradient


def _tweedie(power, y, shares, raw, offset):
    if raw is None:
        exposures = np.exp(offset + 0 * y)
        raw = np.log(shares @ (y * exposures ** (1 - power)) / (shares @ exposures ** (2 - power)))
    means = np.exp(np.ravel(raw) + offset + 0 * y)
    value = mean_tweedie_deviance(y, means, sample_weight=shares, power=power) / 2
    return value, (shares * (means - y) * means ** (1 - power))[:, None]


def _prepared(model, X, y, sample_weight, per_row):
    """The rows with weight, and X and the coefficients in the units that are penalised."""
    X = np.asarray(X.toarray() if sparse.issparse(X) else X, dtype=float)
    weights = np.ones(len(y)) if sample_weight is None else np.asarray(sample_weight, float)
    rows = weights > 0
    X, y, weights = X[rows], np.asarray(y)[rows], weights[rows]
    coef = np.atleast_2d(model.coef_).astype(float)
    if model.standardize:
        mean = np.average(X, axis=0, weights=weights)
        if "strata" in per_row:
            same = np.equal.outer(*[np.asarray(per_row["strata"])[rows]] * 2) * weights
            mean = same @ X / same.sum(axis=1, keepdims=True)
        scale = np.sqrt(np.average((X - mean) ** 2, axis=0, weights=weights))
        mean = np.average(X, axis=0, weights=weights)
        scale = np.where(scale > 1e-14 * np.abs(X).max(axis=0), scale, np.abs(mean))
        scale[scale == 0] = 1
        X, coef = X / scale, coef * scale
    return X, y, weights, coef, {name: np.asarray(v)[rows] for name, v in per_row.items()}


def _blocks(model, coef):
    """For each coefficient: its block's norm of any array, size, and penalty and slope."""
    groups = np.arange(coef.shape[1]) if model.feature_groups is None else model.feature_groups
    blocks = np.tile(np.unique(groups, return_inverse=True)[1], (len(coef), 1))
    if not getattr(model, "share_features", False):
        blocks += np.arange(len(coef))[:, None] * (blocks.max() + 1)

    def norms(values):
        return np.sqrt(np.bincount(blocks.ravel(), values.ravel() ** 2))[blocks]

    roots = norms(np.ones_like(coef))
    factors = 1.0 if model.penalty_factor is None else np.asarray(model.penalty_factor, float)
    terms = model.penalty.lower(), norms(coef) / roots, model.alpha_, model.p_
    with np.errstate(invalid="ignore", over="ignore"):
        slopes = np.where(factors * model.alpha_ > 0, factors * roots * penalty_slope(*terms), 0)
    return norms, (factors * penalty_value(*terms)).sum(), slopes


def audit(model, X, y, sample_weight=None, **per_row):
    """Return (objective, KKT residual, objective of the model with no features)."""
    X, y, weights, coef, per_row = _prepared(model, X, y, sample_weight, per_row)
    raw = X @ coef.T + model.intercept_
    value, errors = _smooth(model, y, weights, raw, **per_row)
    null_raw = None if getattr(model, "fit_intercept", False) else np.zeros_like(raw)
    null_value, null_errors = _smooth(model, y, weights, null_raw, **per_row)

    norms, cost, slopes = _blocks(model, coef)
    gradient, sizes = errors.T @ X + model.l2 * coef, norms(coef)
    pull = -gradient if model.positive else norms(gradient)
    resistance = np.where(sizes > 0, slopes, 0) * coef / np.where(sizes > 0, sizes, 1)
    violation = np.where(sizes == 0, pull - slopes, norms(gradient + resistance))
    yardstick = max(
        norms(null_errors.T @ X).max(), 1e-9 * (np.abs(null_errors.T) @ np.abs(X)).max()
    )
    value += cost + model.l2 / 2 * (coef**2).sum()
    return value, max(violation.max(), 0) / max(yardstick, 1e-300), null_value


def assert_solved(model, X, y, sample_weight=None, **per_row):
    objective, residual, null_objective = audit(model, X, y, sample_weight, **per_row)
    assert model.converged_
    assert model.kkt_residual_ <= model.tol
    assert residual <= model.tol
    size = abs(null_objective)
    np.testing.assert_allclose(model.objective_, objective, rtol=1e-8, atol=1e-11 * size + 1e-300)
    assert objective <= null_objective + 1e-10 * size


def _margins(model, X, y, strata):
    """A row for each margin that must not fall along a direction in which the loss never rises."""
    loss = loss_of(model)
    if loss == "cox":
        strata = np.zeros(len(y)) if strata is None else strata
        at_risk = (y[:, :1] <= y[:, 0]) & (y[:, 1:] == 1) & np.equal.outer(strata, strata)
        event, other = at_risk.nonzero()
        return X[event] - X[other]
    if loss in ("poisson", "tweedie"):
        return np.vstack([-X, X[y > 0]])
    truth = np.equal.outer(y, model.classes_) * 1.0
    gaps = np.vstack([truth - rival for rival in np.eye(truth.shape[1])])[:, -len(model.coef_) :]
    rows = np.tile(X, (truth.shape[1], 1))
    return (gaps[:, :, None] * rows[:, None, :]).reshape(len(rows), -1)


def can_grow(model, X, y, sample_weight=None, *, flat=0.0, outwards=False, **per_row):
    """By a linear program: does the loss fall for ever along the coefficients that are free?

    Those are the ones whose penalty has a slope of at most `flat`. With `outwards`, the penalised
    among them may only move away from zero.
    """
    if model.l2 or loss_of(model) in ("squared", "huber"):
        return False
    X, y, _, coef, per_row = _prepared(model, X, y, sample_weight, per_row)
    is_free = _blocks(model, coef)[2] <= flat
    signs = np.sign(coef) * outwards * (_blocks(model, 0 * coef)[2] > 0) + model.positive
    reach = np.full((len(coef), 1), 1e3 * getattr(model, "fit_intercept", False))
    lower = np.hstack([-1e3 * is_free * (signs <= 0), -reach]).ravel()
    upper = np.hstack([1e3 * is_free * (signs >= 0), reach]).ravel()
    columns = np.c_[X / np.maximum(np.abs(X).max(axis=0), 1e-300), np.ones(len(X))]
    margins = _margins(model, columns, y, per_row.get("strata"))[:, lower < upper]
    if not margins.size:
        return False
    bounds = np.column_stack([lower, upper])[lower < upper]
    result = linprog(-margins.sum(axis=0), -margins, np.zeros(len(margins)), bounds=bounds)
    assert result.success
    return -result.fun > 1e-2
