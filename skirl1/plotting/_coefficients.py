"""The coefficients of one model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._fitting.summary import coefficient_columns
from .._fitting.tabulated import tabulated
from .._input.parameters.checks import check_count, check_flag
from .._input.prediction import encoding_of
from .._typing import ArrayLike
from ._drawing import COLORS, named_bars
from ._fitted import encoded_names, find_model, input_labels, read_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CoefficientDisplay:
    """A bar for each coefficient in use, the largest on top.

    A curve has one bar: its rise from fence to fence or, standardized, its standard deviation.

    Parameters
    ----------
    coefficients : array-like of shape (n_coefficients,)
        The values to draw.
    names : sequence of str
        A name for each.
    label : str, default="coefficient"
        The label of the horizontal axis.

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
    >>> from skirl1 import NonconvexSparseRegression
    >>> from skirl1.plotting import CoefficientDisplay
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    >>> model = NonconvexSparseRegression(standardize=True).fit(X, y)
    >>> CoefficientDisplay.from_estimator(model).names[:2]
    ['bmi', 's5']
    """

    def __init__(
        self, coefficients: ArrayLike, names: Sequence[str], *, label: str = "coefficient"
    ) -> None:
        self.coefficients, self.names, self.label = coefficients, names, label

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        feature_names: Sequence[str] | None = None,
        standardized: bool = True,
        **options: Any,
    ) -> CoefficientDisplay:
        """Draw the coefficients of a fitted estimator.

        Parameters
        ----------
        estimator : estimator, Pipeline or search
            One of ours, or something that holds one.
        feature_names : sequence of str, default=None
            None takes the estimator's, or those that the pipeline gives.
        standardized : bool, default=True
            Multiply each coefficient by its feature's standard deviation, so that bars in
            different units compare. A model stored by skirl1 0.1 is drawn as it is.
        **options : dict
            Those of :meth:`plot`.

        Returns
        -------
        CoefficientDisplay
            The display.
        """
        model, found = find_model(estimator, "objective_", "Use an estimator of skirl1.")
        model, inputs = tabulated(model), found if feature_names is None else feature_names
        given = encoded_names(model, inputs)
        every = read_names(given, model.encoded_coef_.shape[-1])
        rows, features, columns = coefficient_columns(model)
        rows, features, columns = _one_bar_for_each_curve(model, rows, features, columns)
        encoding, inputs = encoding_of(model), input_labels(model, inputs)
        names = [
            f"{inputs[j]} (curve)"
            if encoding[j].is_fenced and k - encoding.starts[j] in encoding[j].levels
            else every[k]
            for k, j in zip(features, encoding.owners[features], strict=True)
        ]
        if (n_rows := len(np.atleast_2d(model.encoded_coef_))) > 1:
            kind, labels = model._row_names(n_rows)
            names = [f"{name} ({kind} {k})" for name, k in zip(names, labels[rows], strict=True)]
        if check_flag("standardized", standardized) and "standardized_coef" in columns:
            display = cls(columns["standardized_coef"], names, label="standardized coefficient")
        else:
            display = cls(columns["coef"], names)
        return display.plot(**options)

    def plot(self, ax: Axes | None = None, *, max_names: int = 20) -> CoefficientDisplay:
        """Draw the `max_names` largest on `ax` or a new figure, and return this display."""
        values = np.asarray(self.coefficients, float)
        names = read_names(self.names, len(values))
        shown = np.argsort(-np.abs(values), kind="stable")[: check_count("max_names", max_names, 1)]
        colors = [COLORS[0] if value > 0 else COLORS[1] for value in values[shown]]
        self.ax_, self.bars_ = named_bars(ax, [names[k] for k in shown], values[shown], colors)
        self.figure_ = self.ax_.figure
        self.ax_.axvline(0, color="black", linewidth=0.8)
        self.ax_.set_xlabel(self.label)
        if not len(values):
            self.ax_.set_title("the model uses no features")
        elif len(shown) < len(values):
            self.ax_.set_title(f"largest {len(shown)} of {len(values)}")
        return self


def _one_bar_for_each_curve(
    model: Any, rows: Any, features: Any, columns: dict[str, Any]
) -> tuple[Any, Any, dict[str, Any]]:
    encoding, is_kept = encoding_of(model), np.ones(len(rows), bool)
    for j, term in encoding.terms.items():
        is_point = np.isin(features - encoding.starts[j], term.levels) & term.is_fenced
        for row in np.unique(rows[is_point]):
            first, *others = own = np.flatnonzero(is_point & (rows == row))
            rise, sizes = (
                columns["coef"][others[-1]] - columns["coef"][first],
                columns["standardized_coef"],
            )
            columns["coef"][first], sizes[first] = (
                rise,
                np.copysign(np.linalg.norm(sizes[own]), rise),
            )
            is_kept[others] = False
    return rows[is_kept], features[is_kept], {name: own[is_kept] for name, own in columns.items()}
