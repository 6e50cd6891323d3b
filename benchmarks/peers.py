"""The other solvers. Each path function returns (coefs, intercepts), one row for each alpha.

A peer is offered with several settings, loosest first within each list, so that it can be
credited with the fastest one that is accurate enough.
"""

from functools import partial

import numpy as np
import pycasso
from judge import null_gradient
from scipy import sparse
from skglm import datafits, penalties, solvers
from skglm.experimental import IterativeReweightedL1
from skglm.utils.jit_compilation import compiled_clone
from sklearn.linear_model import lasso_path


def skglm_path(X, y, alphas, penalty, logistic, tol, strategy):
    # Dense columns and y are centred, so least squares needs no intercept there.
    fit_intercept = logistic or sparse.issparse(X)
    options = dict(tol=tol * null_gradient(X, y), fit_intercept=fit_intercept, max_iter=200)
    solver = solvers.AndersonCD(**options, ws_strategy=strategy)
    datafit = compiled_clone(datafits.Logistic() if logistic else datafits.Quadratic())
    term = compiled_clone(penalties.MCPenalty(1.0, 3.0) if penalty == "mcp" else penalties.L1(1.0))
    target = 2 * y - 1 if logistic else y
    if sparse.issparse(X):
        datafit.initialize_sparse(X.data, X.indptr, X.indices, target)
    else:
        datafit.initialize(X, target)
    d = X.shape[1]
    w, raw, rows = np.zeros(d + fit_intercept), np.zeros(len(y)), []
    for alpha in alphas:
        term.alpha = alpha
        # The private method skips a compilation check and a set-up for each alpha.
        w = solver._solve(X, target, datafit, term, w, raw)[0]
        rows.append(w.copy())
    rows = np.array(rows)
    return rows[:, :d], rows[:, d] if fit_intercept else np.zeros(len(rows))


def pycasso_path(X, y, alphas, penalty, logistic, prec, updates):
    solver = pycasso.Solver(
        X,
        y,
        lambdas=alphas,
        family="binomial" if logistic else "gaussian",
        penalty=penalty,
        standardize=False,
        prec=prec,
        max_ite=100_000,
        type_gaussian=updates,
    )
    solver.train()
    return solver.coef()["beta"], solver.coef()["intercept"]


def sklearn_path(X, y, alphas, penalty, logistic, tol):
    coefs = lasso_path(X, y, alphas=alphas, tol=tol, max_iter=100_000)[1]
    return coefs.T, np.zeros(len(alphas))


def path_peers(X, penalty, logistic):
    """{name: lists of (setting, function)}."""

    def ladder(function, key, values, **fixed):
        label = " ".join(fixed.values())
        return [(f"{label} {v:g}", partial(function, **{key: v}, **fixed)) for v in values]

    if penalty == "l1":
        return {"scikit-learn": [ladder(sklearn_path, "tol", 10.0 ** -np.arange(4, 11))]}
    # For the logistic loss, skglm's ProxNewton solver is slower still than AndersonCD.
    strategies = ["subdiff"] if logistic else ["subdiff", "fixpoint"]
    peers = {"skglm": [ladder(skglm_path, "tol", [9e-6, 1e-6], strategy=s) for s in strategies]}
    if logistic:
        peers["pycasso"] = [ladder(pycasso_path, "prec", [1e-7], updates="auto")]
    elif not sparse.issparse(X):
        precisions = 10.0 ** -np.arange(9, 14)
        peers["pycasso"] = [
            ladder(pycasso_path, "prec", precisions, updates=u) for u in ("naive", "covariance")
        ]
    return peers


def skglm_reweighted(X, y, alpha):
    """The coefficients for lp at p = 0.5, with no intercept."""
    solver = solvers.AndersonCD(tol=1e-6 * np.abs(X.T @ y).max() / len(y), fit_intercept=False)
    model = IterativeReweightedL1(
        compiled_clone(datafits.Quadratic()), penalties.L0_5(alpha), solver
    )
    return model.fit(X, y).coef_
