"""The kinds of y: their estimators, folds and held-out losses."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, xlogy
from sklearn.model_selection import KFold, StratifiedKFold

import skirl1

NAMES = {
    "number": "Regression",
    "class": "Logistic",
    "count": "Poisson",
    "survival": "Cox",
    "amount": "Tweedie",
}


def estimator_class(kind):
    return getattr(skirl1, f"NonconvexSparse{NAMES[kind]}")


def search_class(kind):
    return getattr(skirl1, f"NonconvexSparse{NAMES[kind]}CV")


class Linear(NamedTuple):
    """Anyone's model, with a row of `coef` for each output."""

    coef: np.ndarray
    intercept: np.ndarray

    @classmethod
    def of(cls, model):
        return cls(np.atleast_2d(model.coef_), np.atleast_1d(getattr(model, "intercept_", 0.0)))

    @property
    def size(self):
        return int(self.coef.any(axis=0).sum())

    def raw(self, X):
        return X @ self.coef.T + self.intercept


def five_folds(y, kind, seed):
    """Shuffled, and stratified by class or event."""
    if kind in ("class", "survival"):
        strata = y if kind == "class" else y[:, -1]
        return list(StratifiedKFold(5, shuffle=True, random_state=seed).split(y, strata))
    return list(KFold(5, shuffle=True, random_state=seed).split(y))


def held_out_loss(model, X, y, kind):
    """Squared error, log loss, half the Poisson deviance, or one minus the concordance."""
    raw = model.raw(X)
    if kind == "class":
        raw = raw if raw.shape[1] > 1 else np.hstack([np.zeros_like(raw), raw])
        return -np.take_along_axis(log_softmax(raw, axis=1), y.astype(int)[:, None], 1).mean()
    raw = raw.ravel()
    if kind == "number":
        return np.mean((raw - y) ** 2)
    if kind == "count":
        return np.mean(xlogy(y, y) - y * (raw + 1) + np.exp(raw))
    first, later = np.nonzero(np.less.outer(y[:, 0], y[:, 0]) & (y[:, 1] == 1)[:, None])
    return np.mean(1 - np.sign(raw[first] - raw[later])) / 2


def fold_loss(model, X, y, kind, train, test):
    """What a peer's cross-validation minimises: for survival, glmnet's partial likelihood."""
    if kind != "survival":
        return len(test) * held_out_loss(model, X[test], y[test], kind)
    raw = model.raw(X).ravel()
    return _breslow_loss(raw, y) - _breslow_loss(raw[train], y[train])


def _breslow_loss(raw, y):
    order = np.argsort(-y[:, 0])
    at_risk = np.logaddexp.accumulate(raw[order])
    return y[:, 1] @ (at_risk[np.searchsorted(-y[order, 0], -y[:, 0], "right") - 1] - raw)


def nested_score(table, **params):
    """The mean held-out loss and size of `recommended()`, over five outer folds."""
    X, y, rows = table.X, table.y, []
    for train, test in five_folds(y, table.kind, 0):
        search = search_class(table.kind).recommended(**params)
        model = Linear.of(search.fit(X[train], y[train]))
        rows.append([held_out_loss(model, X[test], y[test], table.kind), model.size])
    return np.mean(rows, axis=0)
