"""The parts of the docstrings that the four estimators share."""

from inspect import cleandoc
from typing import TypeVar

Class = TypeVar("Class", bound=type)

PARTS = {
    "alpha": """
        alpha : float or "auto", default="auto"
            The strength of the penalty. ``"auto"`` is 0.05 times alpha_max, the smallest
            alpha at which no penalised feature gains by entering the model.""",
    "penalty": """
        penalty : {"lp", "exp", "log", "fra", "tan", "scad", "mcp", "l1"}, default="lp"
            The penalty P, in any letter case; ``"lpn"`` is ``"lp"``. See :ref:`penalties`.""",
    "p": """
        p : float, default=None
            The penalty's shape. None is 0.5 for lp, 3.7 for scad, 3 for mcp and 1 for the
            others. ``"l1"`` ignores it.""",
    "search": """
        alphas : int or array-like, default=100
            How many alphas for each p, spaced geometrically down from its alpha_max, or the
            values themselves. At most 100,000.
        alpha_min_ratio : float or "auto", default="auto"
            The last alpha over the first, if `alphas` is a count. With ``"auto"``, the grid
            ends where a gradient 1/1000 of the largest lets a feature in.
        ps : array-like, default=None
            The values of p to try. None is the penalty's default p.
        cv : int, splitter or iterable of splits, default=5
            As in :func:`sklearn.model_selection.check_cv`; a count gives stratified folds
            for classes.
        scoring : str or callable, default=None
            A scikit-learn scorer. None is the negative squared error for regression, and
            the negative log loss for classification.
        rule : {"best", "1se"}, default="best"
            Take the best mean score, or the sparsest model within one standard error of it.
        n_jobs : int, default=None
            How many paths to run at once: in threads, unless ``joblib.parallel_config``
            says otherwise.""",
    "model": """
        l2 : float, default=0.0
            The strength of the ridge term ``l2 / 2 * ||w||^2``, on every feature.
        penalty_factor : array-like of shape (n_features,), default=None
            Multiplies each feature's P, as given. Zero leaves a feature unpenalised by P.
        positive : bool, default=False
            Keep the coefficients non-negative.
        fit_intercept : bool, default=True
            Fit an intercept, which is never penalised.
        standardize : bool, default=False
            Penalise the coefficients of unit-variance columns. ``coef_`` stays in the units
            of X.
        solver : {"guard_aa", "irl1", "aa", "nesterov", "irl2"}, default="guard_aa"
            The algorithm. See :ref:`algorithms`.
        solver_options : dict, default=None
            See :ref:`solver-options`. An unknown or inapplicable key is an error.
        tol : float, default=1e-6
            The bound on ``kkt_residual_``. The published solvers stop on their relative
            step size instead.
        max_iter : int, default=100000
            The most iterations for one alpha. In the tuned solver, an iteration is a pass
            over the active coefficients.""",
    "warm_start": """
        warm_start : bool, default=False
            Start from the last fit, if it had as many features and the same classes.""",
    "verbose": """
        verbose : int, default=0
            If 1, show a progress bar for paths and cross-validation, or a line for a fit.""",
    "class_weight": """
        class_weight : dict or "balanced", default=None
            Multiplies the sample weights by class. ``"balanced"`` gives every class the
            same total weight.""",
    "regression_coef": """
        coef_ : ndarray of shape (n_features,)
            The coefficients, with exact zeros.
        intercept_ : float
            The intercept.""",
    "logistic_coef": """
        classes_ : ndarray of shape (n_classes,)
            The labels, sorted.
        coef_ : ndarray of shape (1, n_features) or (n_classes, n_features)
            The coefficients, with exact zeros: one row for two classes.
        intercept_ : ndarray of shape (1,) or (n_classes,)
            The intercepts; for three or more classes they sum to zero.""",
    "fitted": """
        alpha_ : float
            The alpha of the model.
        p_ : float or None
            The p of the model; None for ``"l1"``.
        n_iter_ : int
            The iterations spent on this alpha.
        converged_ : bool
            Whether the model is a minimum within `tol`. If not, `fit` warned.
        objective_ : float
            The objective; with ``standardize=True``, that of the unit-variance columns.
        kkt_residual_ : float
            The largest violation of the KKT conditions, relative to the largest gradient
            entry of the model with no features. It is measured both as it is and per unit of
            column scale, and the larger is reported.
        history_ : dict of ndarray
            Only with ``solver_options={"history": True}``; see :ref:`solver-options`.
        n_features_in_ : int
            The number of features seen in `fit`.
        feature_names_in_ : ndarray of shape (n_features,)
            Their names, if X was a data frame with text names.""",
    "searched": """
        alphas_ : ndarray of shape (n_alphas,) or (n_ps, n_alphas)
            The grid; one row for each p, if there are several.
        cv_results_ : dict of ndarray
            A table for ``pandas.DataFrame``, with a row for each (p, alpha). See
            :ref:`model-selection`.
        path_ : RegularizationPath
            The path on all the data at ``p_``. The model is one of its points.""",
}


def fill_docstring(cls: Class) -> Class:
    """Replace each {name} of the docstring with its part."""
    if cls.__doc__:
        cls.__doc__ = cleandoc(cls.__doc__)
        for name, part in PARTS.items():
            cls.__doc__ = cls.__doc__.replace(f"{{{name}}}", cleandoc(part))
    return cls
