"""The solver's history."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._input.parameters.checks import check_choice
from ._drawing import axes
from ._fitted import find_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ConvergenceDisplay:
    """One quantity of ``history_`` against iterations or time.

    The tuned solver works in stages, each on its own subproblem, and values compare only within
    a stage. So each stage starts with a dot, and the jumps between stages are faint.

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
        The whole curve.
    stages_ : matplotlib Line2D or None
        The curve without its jumps, if there are several stages.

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
        """Draw the history of a fitted estimator, or of one in a pipeline or a search; `options`
        are those of :meth:`plot`."""
        advice = "Fit it with solver_options={'history': True}."
        return cls(find_model(estimator, "history_", advice)[0].history_).plot(**options)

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
        values = np.asarray(self.history[y], float)
        steps = np.asarray(self.history["time"]) if by_time else np.arange(1.0, len(values) + 1)
        self.ax_ = ax = axes(ax)
        self.figure_ = ax.figure
        (self.line_,) = ax.plot(steps, values, **style)
        if y != "objective" and (values > 0).any():
            ax.set_yscale("log", nonpositive="mask")
        ax.set(xlabel="seconds" if by_time else "iteration", ylabel=y.replace("_", " "))
        self._mark_stages(steps, values)
        if "label" in style:
            for handle in ax.legend().get_lines():
                handle.set_alpha(1)
        return self

    def _mark_stages(self, steps: NDArray[Any], values: NDArray[Any]) -> None:
        starts = np.flatnonzero(np.diff(self.history.get("stage", []))) + 1
        self.stages_ = None
        if not len(starts):
            return
        broken = (np.insert(series, starts, np.nan) for series in (steps, values))
        (self.stages_,) = self.ax_.plot(*broken, color=self.line_.get_color())
        self.stages_.update_from(self.line_)
        dots = [0, *(starts + np.arange(1, len(starts) + 1)).tolist()]
        self.stages_.set(label="_stages", marker="o", markersize=4, markevery=dots)
        self.line_.set_alpha(0.2)
        self.ax_.set_title("● start of a stage", loc="right", fontsize="small")
