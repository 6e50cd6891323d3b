"""Predicting real numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from .._fitting.base import LinearModel
from .._fitting.docstrings import fill_docstring
from .._fitting.huber_delta import with_delta
from .._input.data import Data
from .._input.parameters import read_parameters
from .._input.responses import read_real_targets
from .._input.targets import Targets
from .._input.vectors import rows_with_weight
from .._solver.arrays import Matrix
from .._typing import ArrayLike, MatrixLike


class LinearRegressor(RegressorMixin, LinearModel):
    loss: str
    delta: float | str
    delta_: Any

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _read_targets(self, y: Any, sample_weight: Any, n_samples: int, **per_row: Any) -> Targets:
        return read_real_targets(y, sample_weight, n_samples, self.loss, self.delta)

    def _read(self, X: Any, y: Any, sample_weight: Any, **more: Any) -> tuple[Matrix, Data]:
        matrix, data = super()._read(X, y, sample_weight, **more)
        if data.targets.options.get("delta", 0) is None:
            data = with_delta(read_parameters(self, None), matrix, data)
        return matrix, data

    def _row_names(self, n_rows: int) -> tuple[str, NDArray[Any]]:
        return "target", getattr(self, "_target_names", np.arange(n_rows))

    @fill_docstring
    def predict(self, X: MatrixLike) -> NDArray[Any]:
        """Predict the target.

        Parameters
        ----------
        {X}

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_targets)
            ``X @ coef_.T + intercept_``.
        """
        return self._raw_predictions(X)

    @fill_docstring
    def score(self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Compute R², the share of the variance of y that the predictions explain.

        Parameters
        ----------
        {X}
        y : array-like of length n_samples
            The true targets.
        {sample_weight}

        Returns
        -------
        float
            1 is perfect.
        """
        sample_weight, X, y = rows_with_weight(sample_weight, X, y)
        return super().score(X, y, sample_weight)
