"""The effect of each input column, in its own units."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from .._fitting.training_data import OtherData
from .._input.parameters.checks import check_count
from .._typing import ArrayLike, MatrixLike
from ._drawing import COLORS, GREY, PLAIN_TEXT, axes, panels, ratio_axis, shortened
from ._effects import Effect, effects_of
from ._fitted import blame_transformers, find_model, input_labels, transformed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The size of a panel in inches, and the most in a row.
PANEL_WIDTH, PANEL_HEIGHT, MOST_ACROSS = 3.1, 2.5, 4
# The histogram of the data takes this share of a panel's height, in up to so many bars.
DATA_SHARE, MOST_BARS = 0.14, 40
# The scale holds every estimate, and as much of the intervals as adds this share at each end.
INTERVAL_SHARE = 0.25
# A logarithmic axis is of no use beyond this, which only a wild value or separation reaches.
LARGEST_LOG_RATIO = 15
# A category shows the names of at most so many levels, the commonest, and so many letters of each.
MOST_NAMED_LEVELS, LONGEST_LEVEL = 14, 18
# Names lie flat while all of them together have at most so many letters.
FLAT_LETTERS = 28


class CurveDisplay:
    """A panel for each input column in use, with its effect on the prediction.

    The strongest come first, and all share one scale, which is that of ratios where the model has
    them. Each effect is against the hollow mark: a median, or a reference level. Grey bars show
    where the data lie. The intervals are those of ``intervals``, so they surround the unpenalised
    estimate and not the model's line. This class is not built by hand.

    Attributes
    ----------
    axes_ : list of matplotlib Axes
        One for each panel.
    ax_ : matplotlib Axes
        The first of them.
    figure_ : matplotlib Figure
        Their figure.
    lines_ : list of matplotlib Line2D
        The effects, panel by panel, with one for each class or target if there are several.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skirl1 import NonconvexSparseRegressionCV
    >>> from skirl1.plotting import CurveDisplay
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    >>> model = NonconvexSparseRegressionCV.recommended(curves=True, max_features=2).fit(X, y)
    >>> sorted(ax.get_xlabel() for ax in CurveDisplay.from_estimator(model, X).axes_)
    ['bmi', 's5']
    """

    def __init__(
        self, effects: list[Effect], label: str, outputs: list[str], is_ratio: bool
    ) -> None:
        self._effects, self._label = effects, label
        self._outputs, self._is_ratio = outputs, is_ratio

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: MatrixLike,
        y: ArrayLike | None = None,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        max_panels: int | None = None,
        reference: dict[Any, Any] | None = None,
        **options: Any,
    ) -> CurveDisplay:
        """Draw the effects of a fitted estimator.

        Parameters
        ----------
        estimator : estimator, Pipeline or search
            One of ours, or something that holds one.
        X : array-like of shape (n_samples, n_features)
            The rows whose distribution is shown. With y, they are the training data.
        y : array-like of length n_samples, default=None
            If given, the intervals are drawn too.
        ax : matplotlib Axes or a sequence of them, default=None
            Where to draw: one for each panel, or one to divide. None makes a new figure.
        max_panels : int, default=None
            Draw only so many of the strongest columns.
        reference : dict, default=None
            As for ``summary``.
        **options : dict
            Those of ``intervals``, such as ``level``, ``sample_weight`` and ``offset``.

        Returns
        -------
        CurveDisplay
            The display.
        """
        model, names = find_model(estimator, "objective_", "Use an estimator of skirl1.")
        X, table = transformed(estimator, model, X), None
        if y is None and options:
            raise ValueError(f"{sorted(options)} are for the intervals, which need y.")
        try:
            table = None if y is None else model.intervals(X, y, reference=reference, **options)
        except OtherData as error:
            raise blame_transformers(estimator, model, error) from None
        effects = effects_of(model, X, input_labels(model, names), reference, table)
        ratio, n_outputs = model._ratio_name, len(np.atleast_2d(model.encoded_coef_))
        label, outputs = ratio.replace("_", " ") if ratio else "change in prediction", []
        if n_outputs > 1:
            outputs = [str(own) for own in model._row_names(n_outputs)[1]]
            label += f" against {outputs.pop(0)}" if ratio else ""
        elif hasattr(model, "classes_"):
            label += f" of {model.classes_[1]}"
        return cls(effects, label, outputs, bool(ratio)).plot(ax, max_panels=max_panels)

    def plot(
        self, ax: Axes | Sequence[Axes] | None = None, *, max_panels: int | None = None
    ) -> CurveDisplay:
        """Draw up to `max_panels` on `ax` or a new figure, and return this display."""
        most = None if max_panels is None else check_count("max_panels", max_panels, 1)
        effects = self._effects[:most]
        count = max(len(effects), 1)
        across = ceil(count / ceil(count / MOST_ACROSS))
        if ax is None:
            ax = axes(None, (0.6 + PANEL_WIDTH * across, 0.2 + PANEL_HEIGHT * ceil(count / across)))
        self.axes_, self.lines_ = panels(ax, count, across), list[Any]()
        self.ax_, self.figure_ = self.axes_[0], self.axes_[0].figure
        if not effects:
            self.ax_.set_title("the model uses no features")
            return self
        low, high = self._scale(effects)
        for k, (panel, effect) in enumerate(zip(self.axes_, effects, strict=True)):
            if self._is_ratio:
                ratio_axis(panel, "y", high - low)
            panel.set_ylim(self._shown([low, high]))
            self._draw(panel, effect, (low, high))
            panel.spines[["top", "right"]].set_visible(False)
            panel.set_xlabel(shortened(effect.name), fontweight="bold", **PLAIN_TEXT)
            if not k % across:
                panel.set_ylabel(self._label, **PLAIN_TEXT)
        if self._outputs:
            lines = self.lines_[: len(self._outputs)]
            legend = self.ax_.legend(lines, [" "] * len(lines), fontsize="small", frameon=False)
            for text, name in zip(legend.get_texts(), self._outputs, strict=True):
                text.set(text=shortened(name), **PLAIN_TEXT)
        return self

    def _shown(self, heights: Any) -> Any:
        return np.exp(np.clip(heights, -700, 700)) if self._is_ratio else np.asarray(heights)

    def _scale(self, effects: list[Effect]) -> tuple[float, float]:
        heights = [own.heights for own in effects] + [own.gap for own in effects]
        every = np.concatenate([np.ravel(own) for own in heights if own is not None])
        low, high = every.min(), every.max()
        ends = np.concatenate(
            [every, *(own.limits[1:].ravel() for own in effects if own.limits is not None)]
        )
        reach = INTERVAL_SHARE * (high - low)
        low, high = max(np.nanmin(ends), low - reach), min(np.nanmax(ends), high + reach)
        if self._is_ratio:
            low, high = max(low, -LARGEST_LOG_RATIO), min(high, LARGEST_LOG_RATIO)
        span = (high - low) or 1.0
        return low - span * (0.05 + DATA_SHARE / (1 - DATA_SHARE)), high + 0.05 * span

    def _draw(self, ax: Axes, effect: Effect, scale: tuple[float, float]) -> None:
        places, style = effect.places, "o" if effect.levels else "-"
        ax.axhline(float(self._shown(0.0)), color="black", linewidth=0.6)
        counts = _draw_data(ax, effect)
        if effect.limits is not None:
            if (is_open := np.isinf(effect.limits[1:])).any():
                ax.set_title("intervals unbounded", loc="left", fontsize="small")
            ends = np.where(is_open, np.nan, effect.limits[1:]).clip(*scale)
            at, ends = effect.limits[0], self._shown(ends)
            if effect.levels:
                ax.vlines(at, *ends, color=COLORS[0], alpha=0.5)
            else:
                ax.fill_between(at, *ends, color=COLORS[0], alpha=0.18, linewidth=0)
        for k, heights in enumerate(self._shown(effect.heights.T)):
            color = COLORS[k % len(COLORS)]
            self.lines_ += ax.plot(places, heights, style, color=color, markersize=4)
        ax.scatter(effect.reference, self._shown(0.0), 24, "white", edgecolors="black", zorder=3)
        if effect.gap is not None:
            texts = ", ".join(f"{own:.3g}" for own in self._shown(effect.gap))
            ax.set_title(f"if missing: {texts}", loc="right", fontsize="small")
        if effect.levels:
            _name_levels(ax, effect.levels, counts)
        else:
            margin = 0.04 * np.ptp(places) or 1.0
            ax.set_xlim(places[0] - margin, places[-1] + margin)
            ax.locator_params("x", nbins=5)


def _draw_data(ax: Axes, effect: Effect) -> Any:
    """Draw the histogram along the bottom, and return its counts."""
    low, high = effect.places[[0, -1]]
    values = effect.values[~np.isnan(effect.values)].clip(low, high)
    distinct, counts = np.unique(values, return_counts=True)
    if effect.levels:
        middles, width = effect.places, 0.8
        counts = np.bincount(values.astype(np.intp), minlength=len(middles))
    elif len(distinct) <= MOST_BARS:
        middles, width = distinct, (high - low) / MOST_BARS
    else:
        edges = np.linspace(low, high, MOST_BARS + 1)
        if not (distinct[1:-1] % 1).any():  # each bar gets as many whole numbers
            step = ceil(edges[1] - low)
            edges = np.arange(np.floor(low) - 0.5, high + step, step)
        counts = np.histogram(values, edges)[0]
        middles, width = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    heights = DATA_SHARE * counts / counts.max(initial=1)
    ax.bar(middles, heights, width, color=GREY, transform=ax.get_xaxis_transform(), zorder=0)
    return counts


def _cut(name: str) -> str:
    return name if len(name) <= LONGEST_LEVEL else f"{name[: LONGEST_LEVEL - 1]}…"


def _name_levels(ax: Axes, levels: list[str], counts: Any) -> None:
    named: list[int] = []
    for k in np.argsort(-counts, kind="stable").tolist():
        if all(abs(k - other) * MOST_NAMED_LEVELS >= len(levels) for other in named):
            named.append(k)
    texts = [_cut(levels[k]) for k in sorted(named)]
    is_flat = len(texts) * max(map(len, texts)) <= FLAT_LETTERS
    tilt: dict[str, Any] = (
        {} if is_flat else {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    )
    ax.set_xticks(sorted(named), texts, fontsize="small", **tilt, **PLAIN_TEXT)
    ax.set_xlim(-0.6, len(levels) - 0.4)
