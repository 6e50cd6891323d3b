"""The cross-validated Lasso from scikit-learn's solvers alone, on a grid like glmnet's."""

import numpy as np
import sklearn
from measure import features_used
from nested import held_out_loss, inner_folds, outer_folds
from sklearn.linear_model import Lasso, LogisticRegression, lasso_path
from sklearn.preprocessing import StandardScaler

# scikit-learn 1.8 replaced `penalty` by the share of l1.
HAS_L1_RATIO = tuple(map(int, sklearn.__version__.split(".")[:2])) >= (1, 8)
LASSO_OPTIONS = dict(tol=1e-5, max_iter=10_000)


def nested_lasso(table):
    """Means over the outer folds, under the keys that a reference file has."""
    rows = []
    for train, test in outer_folds(table):
        X, X_test = _scaled(table.X[train], table.X[test])
        y, row = table.y[train], []
        for alpha in _best_and_1se_alphas(table, X, y):
            model = _fit(_estimator(table), X, y, alpha)
            row += (
                held_out_loss(model, X_test, table.y[test], table.has_classes),
                features_used(model),
            )
        rows.append(row)
    return dict(
        zip(["loss", "features", "loss_1se", "features_1se"], np.mean(rows, axis=0), strict=True)
    )


def _best_and_1se_alphas(table, X, y):
    targets = np.equal.outer(y, np.unique(y)) if table.has_classes else y
    top = np.abs(X.T @ targets).max() / len(y)
    # The logistic solvers have no path function, so they get a coarser grid.
    alphas = top * np.geomspace(
        1, 1e-2 if len(y) < X.shape[1] else 1e-4, 30 if table.has_classes else 100
    )
    losses = np.array(
        [
            _path_losses(table, *_scaled(X[train], X[test]), y[train], y[test], alphas)
            for train, test in inner_folds(table).split(X, y)
        ]
    )
    means, best = losses.mean(axis=0), losses.mean(axis=0).argmin()
    error = losses[:, best].std(ddof=1) / np.sqrt(len(losses))
    return alphas[best], alphas[np.argmax(means <= means[best] + error)]


def _path_losses(table, X, X_test, y, y_test, alphas):
    if table.has_classes:
        model = _estimator(table)
        return [held_out_loss(_fit(model, X, y, alpha), X_test, y_test, True) for alpha in alphas]
    coefs = lasso_path(X, y - y.mean(), alphas=alphas, **LASSO_OPTIONS)[1]
    return ((X_test @ coefs + y.mean() - y_test[:, None]) ** 2).mean(axis=0)


def _estimator(table):
    if not table.has_classes:
        return Lasso(**LASSO_OPTIONS)
    options = {"l1_ratio": 1.0} if HAS_L1_RATIO else {"penalty": "l1"}
    if table.y.max() > 1:  # only saga has the multinomial loss
        return LogisticRegression(
            solver="saga", warm_start=True, max_iter=1000, random_state=0, **options
        )
    # liblinear penalises the intercept, which a large scaling makes negligible.
    return LogisticRegression(solver="liblinear", intercept_scaling=100, random_state=0, **options)


def _fit(model, X, y, alpha):
    strength = {"alpha": alpha} if isinstance(model, Lasso) else {"C": 1 / (len(y) * alpha)}
    return model.set_params(**strength).fit(X, y)


def _scaled(X, X_test):
    scaler = StandardScaler().fit(X)
    return scaler.transform(X), scaler.transform(X_test)
