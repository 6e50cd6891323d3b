"""Plots of paths, cross-validation and convergence. They need matplotlib."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from ._input.checks import check_choice, check_count
from ._path import RegularizationPath

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["ConvergenceDisplay", "CrossValidationDisplay", "PathDisplay"]


class PathDisplay:
    """The coefficients against alpha.

    Parameters
    ----------
    path : RegularizationPath
        The path to draw.
    feature_names : sequence of str, default=None
        Names for the legend, drawn as plain text. None takes those of the path.
    alpha : float, default=None
        An alpha to mark.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.
    lines_ : list of matplotlib Line2D
        The named features' lines, in their order of entry.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skirl1 import NonconvexSparseRegression
    >>> from skirl1.plotting import PathDisplay
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> display = PathDisplay.from_path(NonconvexSparseRegression().path(X, y))
    >>> display.lines_[0].get_label()
    'bmi'
    """

    def __init__(
        self,
        path: RegularizationPath,
        *,
        feature_names: Sequence[str] | None = None,
        alpha: float | None = None,
    ) -> None:
        self.path, self.feature_names, self.alpha = path, feature_names, alpha

    @classmethod
    def from_path(
        cls, path: RegularizationPath, *, feature_names: Sequence[str] | None = None, **options: Any
    ) -> PathDisplay:
        """Draw a path; `options` are those of :meth:`plot`."""
        return cls(path, feature_names=feature_names).plot(**options)

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, feature_names: Sequence[str] | None = None, **options: Any
    ) -> PathDisplay:
        """Draw a fitted CV estimator's path and chosen alpha; `options` are those of `plot`."""
        path = _attribute(estimator, "path_", "Use a CV estimator, or PathDisplay.from_path.")
        return cls(path, feature_names=feature_names, alpha=estimator.alpha_).plot(**options)

    def plot(
        self, ax: Axes | None = None, *, max_names: int = 10, class_index: int | None = None
    ) -> PathDisplay:
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        max_names : int, default=10
            How many features, the first to enter, get a colour and a name. The rest are grey.
        class_index : int, default=None
            For three or more classes, the position in ``classes_`` of the one to draw.

        Returns
        -------
        PathDisplay
            This display.
        """
        check_count("max_names", max_names, 0)
        alphas, n_features = self.path.alphas, self.path._coef_shape[-1]
        names = self.path.feature_names if self.feature_names is None else list(self.feature_names)
        if names is not None and len(names) != n_features:
            raise ValueError(f"feature_names has {len(names)} names for {n_features} features.")
        coefs = self.path.sparse_coefs
        n_rows = coefs.shape[1] // n_features
        if n_rows > 1 or class_index is not None:
            row = check_count("class_index", class_index, 0, n_rows - 1)
            coefs = coefs[:, row * n_features : (row + 1) * n_features]
        used = np.unique(coefs.indices)
        curves = coefs[:, used].toarray()
        order = np.argsort((curves != 0).argmax(axis=0), kind="stable") if len(used) else used

        self.ax_ = ax = _axes(ax)
        self.figure_, self.lines_ = ax.figure, []
        for k in order[:max_names]:
            name = f"x{used[k]}" if names is None else str(names[used[k]])
            self.lines_ += ax.plot(alphas, curves[:, k], label=name)
        if len(order) > max_names:
            ax.plot(alphas, curves[:, order[max_names:]], color="0.75", linewidth=0.7, zorder=1)
        if self.alpha is not None:
            ax.axvline(self.alpha, color="black", linestyle=":")
        if self.lines_:
            # Given directly, a name would be hidden by a leading "_", or parsed between "$".
            blanks = [" "] * len(self.lines_)
            legend = ax.legend(self.lines_, blanks, loc="center left", bbox_to_anchor=(1, 0.5))
            for text, line in zip(legend.get_texts(), self.lines_, strict=True):
                text.set(text=line.get_label(), parse_math=False, usetex=False)
        _alpha_axis(ax, alphas)
        ax.set_ylabel("coefficient")
        return self


class CrossValidationDisplay:
    """The mean test score and its standard error against alpha, with a curve for each p.

    Parameters
    ----------
    cv_results : dict of ndarray
        A CV estimator's ``cv_results_``.
    alpha : float
        The chosen alpha.
    p : float or None
        The chosen p.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.
    errorbars_ : list of matplotlib ErrorbarContainer
        One for each p.
    chosen_ : matplotlib Line2D
        The mark on the chosen model.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skirl1 import NonconvexSparseRegressionCV
    >>> from skirl1.plotting import CrossValidationDisplay
    >>> model = NonconvexSparseRegressionCV(ps=[0.3, 0.7]).fit(*load_diabetes(return_X_y=True))
    >>> len(CrossValidationDisplay.from_estimator(model).errorbars_)
    2
    """

    def __init__(self, cv_results: Mapping[str, Any], *, alpha: float, p: float | None) -> None:
        self.cv_results, self.alpha, self.p = cv_results, alpha, p

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Axes | None = None) -> CrossValidationDisplay:
        """Draw the scores of a fitted CV estimator, on `ax` or a new figure."""
        results = _attribute(estimator, "cv_results_", "Use a CV estimator.")
        return cls(results, alpha=estimator.alpha_, p=estimator.p_).plot(ax)

    def plot(self, ax: Axes | None = None) -> CrossValidationDisplay:
        """Draw on `ax` or a new figure, and return this display."""
        ps, alphas, means, errors = (
            np.asarray(self.cv_results[key])
            for key in ("p", "alpha", "mean_test_score", "sem_test_score")
        )
        self.ax_ = ax = _axes(ax)
        self.figure_, self.errorbars_ = ax.figure, []
        for p in np.unique(ps):
            rows = np.isnan(ps) | (ps == p)
            label = "l1" if np.isnan(p) else f"p = {p:g}"
            self.errorbars_.append(
                ax.errorbar(alphas[rows], means[rows], errors[rows], elinewidth=0.5, label=label)
            )
        chosen = ((np.isnan(ps) | (ps == self.p)) & (alphas == self.alpha)).argmax()
        (self.chosen_,) = ax.plot(
            self.alpha, means[chosen], "k*", markersize=13, zorder=3, label="chosen"
        )
        _alpha_axis(ax, alphas)
        ax.set_ylabel("mean test score")
        ax.legend()
        return self


class ConvergenceDisplay:
    """One quantity of ``history_`` against iterations or time.

    Parameters
    ----------
    history : dict of ndarray
        The ``history_`` of an estimator fitted with ``solver_options={"history": True}``.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.
    line_ : matplotlib Line2D
        The curve.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skirl1 import NonconvexSparseRegression
    >>> from skirl1.plotting import ConvergenceDisplay
    >>> model = NonconvexSparseRegression(solver_options={"history": True})
    >>> display = ConvergenceDisplay.from_estimator(model.fit(*load_diabetes(return_X_y=True)))
    >>> display.ax_.get_ylabel()
    'residual'
    """

    def __init__(self, history: Mapping[str, Any]) -> None:
        self.history = history

    @classmethod
    def from_estimator(cls, estimator: Any, **options: Any) -> ConvergenceDisplay:
        """Draw a fitted estimator's history; `options` are those of :meth:`plot`."""
        advice = "Fit it with solver_options={'history': True}."
        return cls(_attribute(estimator, "history_", advice)).plot(**options)

    def plot(
        self, ax: Axes | None = None, *, x: str = "iteration", y: str = "residual", **style: Any
    ) -> ConvergenceDisplay:
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        x : {"iteration", "time"}, default="iteration"
            The horizontal axis.
        y : {"residual", "step_size", "objective"}, default="residual"
            The vertical axis, which is logarithmic for the first two.
        **style : dict
            Passed to matplotlib's ``plot``, such as a `label`.

        Returns
        -------
        ConvergenceDisplay
            This display.
        """
        by_time = check_choice("x", x, ("iteration", "time")) == "time"
        y = check_choice("y", y, ("residual", "step_size", "objective"))
        values = np.asarray(self.history[y])
        steps = self.history["time"] if by_time else np.arange(1, len(values) + 1)
        self.ax_ = ax = _axes(ax)
        self.figure_ = ax.figure
        (self.line_,) = ax.plot(steps, values, **style)
        if y != "objective" and (values > 0).any():
            ax.set_yscale("log", nonpositive="mask")
        ax.set(xlabel="seconds" if by_time else "iteration", ylabel=y.replace("_", " "))
        if "label" in style:
            ax.legend()
        return self


def _attribute(estimator: Any, name: str, advice: str) -> Any:
    check_is_fitted(estimator)
    if not hasattr(estimator, name):
        raise ValueError(f"This {type(estimator).__name__} has no {name}. {advice}")
    return getattr(estimator, name)


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("skirl1.plotting needs matplotlib: pip install matplotlib") from error
    return pyplot.subplots(layout="constrained")[1]


def _alpha_axis(ax: Axes, alphas: NDArray[Any]) -> None:
    """Logarithmic, and falling as the path runs."""
    if (alphas > 0).all():
        ax.set_xscale("log")
    elif alphas.any():
        ax.set_xscale("symlog", linthresh=alphas[alphas > 0].min())
    ax.xaxis.set_inverted(True)
    ax.set_xlabel("alpha")
