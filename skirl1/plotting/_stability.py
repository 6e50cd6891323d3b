"""The votes of stability selection."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._input.parameters.checks import check_count
from .._typing import ArrayLike
from ._drawing import COLORS, GREY, named_bars
from ._fitted import find_model, read_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class StabilityDisplay:
    """How often each feature was selected, the most often on top, against the threshold.

    Parameters
    ----------
    frequencies : array-like of shape (n_features,)
        A :class:`~skirl1.StabilitySelection`'s ``selection_frequencies_``.
    threshold : float
        The frequency from which a feature is kept.
    feature_names : sequence of str, default=None
        A name for each feature.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.
    bars_ : matplotlib BarContainer
        The bars, from the top.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skirl1 import StabilitySelection
    >>> from skirl1.plotting import StabilityDisplay
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> selector = StabilitySelection(n_resamples=20, random_state=0).fit(X, y)
    >>> StabilityDisplay.from_estimator(selector).ax_.get_title()
    '2 of 10 features reach 0.75'
    """

    def __init__(
        self,
        frequencies: ArrayLike,
        *,
        threshold: float,
        feature_names: Sequence[str] | None = None,
    ) -> None:
        self.frequencies, self.threshold, self.feature_names = frequencies, threshold, feature_names

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, feature_names: Sequence[str] | None = None, **options: Any
    ) -> StabilityDisplay:
        """Draw a fitted selector, or one in a pipeline or a search; `options` are those of
        :meth:`plot`."""
        selector, names = find_model(estimator, "selection_frequencies_", "Use StabilitySelection.")
        return cls(
            selector.selection_frequencies_,
            threshold=selector.threshold,
            feature_names=names if feature_names is None else feature_names,
        ).plot(**options)

    def plot(self, ax: Axes | None = None, *, max_names: int = 20) -> StabilityDisplay:
        """Draw the `max_names` most frequent on `ax` or a new figure, and return this display."""
        shares = np.asarray(self.frequencies, float)
        names = read_names(self.feature_names, len(shares))
        count = min(check_count("max_names", max_names, 1), np.count_nonzero(shares))
        shown, is_kept = np.argsort(-shares, kind="stable")[:count], shares >= self.threshold
        colors = [COLORS[0] if kept else GREY for kept in is_kept[shown]]
        self.ax_, self.bars_ = named_bars(ax, [names[j] for j in shown], shares[shown], colors)
        self.figure_ = self.ax_.figure
        self.ax_.axvline(self.threshold, color="black", linestyle=":")
        self.ax_.set(
            xlim=(0, 1),
            xlabel="selection frequency",
            title=f"{is_kept.sum()} of {len(shares)} features reach {self.threshold:g}",
        )
        return self
