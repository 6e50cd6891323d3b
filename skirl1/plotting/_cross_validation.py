"""The scores of cross-validation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._input.checks import check_choice
from ._drawing import COLORS, alpha_axis, axes
from ._fitted import find_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

N_SIZE_TICKS = 9


class CrossValidationDisplay:
    """The mean test score in a band of one standard error, with a curve for each p.

    The upper axis counts the features at the chosen p. Counts marked "about" are the folds' means.

    Parameters
    ----------
    cv_results : dict of ndarray
        A CV estimator's ``cv_results_``.
    alpha : float
        The chosen alpha.
    p : float or None
        The chosen p.
    score_name : str, default="mean test score"
        The label of the vertical axis.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.
    errorbars_ : list of matplotlib ErrorbarContainer
        The curve of each p. Its bars are hidden.
    bands_ : list of matplotlib PolyCollection
        The band of each p.
    chosen_, best_, one_se_ : matplotlib Line2D
        The marks on the chosen model, the best one, and the sparsest within one standard error.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skirl1 import NonconvexSparseRegressionCV
    >>> from skirl1.plotting import CrossValidationDisplay
    >>> model = NonconvexSparseRegressionCV(ps=[0.3, 0.7]).fit(*load_diabetes(return_X_y=True))
    >>> len(CrossValidationDisplay.from_estimator(model).bands_)
    2
    """

    def __init__(
        self,
        cv_results: Mapping[str, Any],
        *,
        alpha: float,
        p: float | None,
        score_name: str = "mean test score",
    ) -> None:
        self.cv_results, self.alpha, self.p, self.score_name = cv_results, alpha, p, score_name
        # The estimator knows what the table does not: the final sizes, and its own choices.
        self._model: Any = None

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, ax: Axes | None = None, x: str = "alpha"
    ) -> CrossValidationDisplay:
        """Draw the scores of a fitted CV estimator, or of one in a pipeline or a search; `ax`
        and `x` are as in :meth:`plot`."""
        model, _ = find_model(estimator, "cv_results_", "Use a CV estimator.")
        name = _score_name(model)
        display = cls(model.cv_results_, alpha=model.alpha_, p=model.p_, score_name=name)
        display._model = model
        return display.plot(ax, x=x)

    def plot(self, ax: Axes | None = None, *, x: str = "alpha") -> CrossValidationDisplay:
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        x : {"alpha", "n_features"}, default="alpha"
            The horizontal axis. The folds' mean number of features puts every p on one scale.

        Returns
        -------
        CrossValidationDisplay
            This display.
        """
        by_alpha = check_choice("x", x, ("alpha", "n_features")) == "alpha"
        ps, alphas, means, errors = (
            np.asarray(self.cv_results[key], float)
            for key in ("p", "alpha", "mean_test_score", "sem_test_score")
        )
        fold_sizes = np.asarray(self.cv_results.get("mean_n_nonzero", ps * np.nan), float)
        places = alphas if by_alpha else fold_sizes
        self.ax_ = ax = axes(ax)
        self.figure_ = ax.figure
        handles = self._draw_curves(ps, places, means, errors)

        at_p = np.isnan(ps) | (ps == self.p)
        sizes, is_exact = fold_sizes.copy(), at_p & (self._model is not None)
        if self._model is not None:
            sizes[at_p] = np.resize(self._model.path_.n_nonzero, at_p.sum())
        chosen = int((at_p & (alphas == self.alpha)).argmax())
        best, one_se = self._best_and_sparsest(means, errors, sizes, chosen)
        ax.axhline(means[best] - errors[best], color="0.4", linestyle=":", linewidth=0.8)

        def mark(row: int, name: str, marker: str, size: float, fill: str) -> Line2D:
            if np.isfinite(sizes[row]):
                count = f"{'' if is_exact[row] else 'about '}{sizes[row]:.0f}"
                name += f": {count} feature{'s' * (round(sizes[row]) != 1)}"
            style: dict[str, Any] = {"markersize": size, "markerfacecolor": fill, "zorder": 3}
            return ax.plot(places[row], means[row], f"k{marker}", label=name, **style)[0]

        self.best_ = mark(best, "best", "o", 13, "none")
        self.one_se_ = mark(one_se, "one standard error", "s", 12, "none")
        self.chosen_ = mark(chosen, "chosen", "*", 11, "black")
        if by_alpha:
            alpha_axis(ax, alphas)
            self._count_features(alphas[at_p], sizes[at_p], name_p=not at_p.all())
        else:
            ax.set_xlabel("features, mean of the folds")
        _show_what_competes(ax, means, errors, best)
        ax.set_ylabel(self.score_name)
        ax.legend(handles=[*handles, self.chosen_, self.best_, self.one_se_], labelspacing=0.7)
        return self

    def _draw_curves(
        self, ps: NDArray[Any], places: NDArray[Any], means: NDArray[Any], errors: NDArray[Any]
    ) -> list[Line2D]:
        self.errorbars_, self.bands_ = [], []
        for number, p in enumerate(np.unique(ps)):
            rows, color = np.isnan(ps) | (ps == p), COLORS[number % len(COLORS)]
            x, y, error = places[rows], means[rows], errors[rows]
            label = "l1" if np.isnan(p) else f"p = {p:.3g}"
            curve = self.ax_.errorbar(x, y, error, color=color, label=label)
            curve.lines[0].set_label(label)
            for bars in curve.lines[2]:
                bars.set_visible(False)
            self.errorbars_.append(curve)
            self.bands_.append(
                self.ax_.fill_between(x, y - error, y + error, color=color, alpha=0.18, lw=0)
            )
        return [curve.lines[0] for curve in self.errorbars_]

    def _best_and_sparsest(
        self, means: NDArray[Any], errors: NDArray[Any], sizes: NDArray[Any], chosen: int
    ) -> tuple[int, int]:
        best = int(np.nanargmax(means))
        if hasattr(self._model, "_best"):  # it also respects max_features
            row, column = self._model._best
            best = row * self._model.alphas_.shape[-1] + column
        if self._model is not None and self._model.rule.lower() == "1se":
            return best, chosen
        close = np.flatnonzero(means >= means[best] - errors[best])
        return best, int(close[sizes[close].argsort(kind="stable")[0]])

    def _count_features(self, alphas: NDArray[Any], sizes: NDArray[Any], name_p: bool) -> None:
        if np.isnan(sizes).any():
            return
        # Other values of p may stretch the axis, and leave this one less room for its ticks.
        ends = self.ax_.transData.transform([(alphas[0], 0), (alphas[-1], 0)])[:, 0]
        every = np.asarray(self.cv_results["alpha"], float)
        whole = self.ax_.transData.transform([(every.max(), 0), (every.min(), 0)])[:, 0]
        count = max(round(N_SIZE_TICKS * np.ptp(ends) / (np.ptp(whole) or 1)), 2)
        ticks = np.unique(np.linspace(0, len(alphas) - 1, count).round().astype(int))
        top = self.ax_.secondary_xaxis("top")
        top.set_xticks(alphas[ticks], [f"{size:.0f}" for size in sizes[ticks]])
        top.tick_params(which="minor", top=False, labeltop=False)
        top.set_xlabel(f"features at p = {self.p:.3g}" if name_p else "features")


def _show_what_competes(ax: Axes, means: NDArray[Any], errors: NDArray[Any], best: int) -> None:
    """A model far worse than the first, which is usually empty, would flatten all the rest."""
    top, gain = means[best] + errors[best], means[best] - means[0]
    bottom = means[0] - max(gain, 4 * errors[best])
    if np.nanmin(means - errors) < bottom < top:
        ax.set_ylim(bottom, top + 0.08 * (top - bottom))


def _score_name(model: Any) -> str:
    scoring = model.scoring
    if scoring is None:
        of_release = (
            "negative log loss" if hasattr(model, "classes_") else "negative mean squared error"
        )
        return getattr(model, "_score_name", of_release)
    if isinstance(scoring, str):
        return scoring.replace("neg_", "negative ").replace("_", " ")
    name = getattr(getattr(scoring, "_score_func", scoring), "__name__", "<unnamed>")
    if name.startswith("<"):
        return "mean test score"
    return "negative " * (getattr(scoring, "_sign", 1) < 0) + name.replace("_", " ")
