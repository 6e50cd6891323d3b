"""Nested cross-validation, on folds that are the same for every contender."""

import numpy as np
from measure import features_used
from sklearn.metrics import log_loss, mean_squared_error
from sklearn.model_selection import KFold, StratifiedKFold

from skirl1 import NonconvexSparseLogisticCV, NonconvexSparseRegressionCV


def outer_folds(table):
    return _folds(table, 0).split(table.X, table.y)


def inner_folds(table):
    return _folds(table, 1)


def _folds(table, seed):
    return (StratifiedKFold if table.has_classes else KFold)(5, shuffle=True, random_state=seed)


def search_class(has_classes):
    return NonconvexSparseLogisticCV if has_classes else NonconvexSparseRegressionCV


def held_out_loss(model, X, y, has_classes):
    if has_classes:
        return log_loss(y, model.predict_proba(X), labels=model.classes_)
    return mean_squared_error(y, model.predict(X))


def nested_score(table, **params):
    """Our (held-out loss, features), as means over the outer folds."""
    X, y, rows = table.X, table.y, []
    model = search_class(table.has_classes)(standardize=True, cv=inner_folds(table), **params)
    for train, test in outer_folds(table):
        model.fit(X[train], y[train])
        rows.append(
            [held_out_loss(model, X[test], y[test], table.has_classes), features_used(model)]
        )
    return np.mean(rows, axis=0)
