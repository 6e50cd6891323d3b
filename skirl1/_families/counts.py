"""Predicting counts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from .._fitting.base import LinearModel
from .._fitting.docstrings import fill_docstring
from .._input.responses import read_counts, read_offset
from .._input.targets import Targets


class CountRegressor(RegressorMixin, LinearModel):
    _ratio_name = "rate_ratio"
    _takes_offset = True

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    def _read_targets(self, y: Any, sample_weight: Any, n_samples: int, **per_row: Any) -> Targets:
        targets = read_counts(y, sample_weight, n_samples, per_row.get("offset"))
        targets.loss_type.check_range(targets.y)
        return targets

    def _predictions(self, raw: NDArray[Any], offset: Any = None) -> NDArray[Any]:
        if (offset := self._or_test_rows("offset", offset, len(raw))) is not None:
            raw = (raw.T + read_offset(offset, len(raw)).astype(raw.dtype)).T
        # The mean of a wild row stays finite and above zero, as the deviance needs.
        limit = 0.9 * np.log(np.finfo(raw.dtype).max)
        return np.exp(np.clip(raw, -limit, limit))

    @fill_docstring
    def predict(self, X: ArrayLike, offset: ArrayLike | None = None) -> NDArray[Any]:
        """Predict the mean count; without an offset, for one unit of exposure.

        Parameters
        ----------
        {X}
        {offset}

        Returns
        -------
        ndarray of shape (n_samples,)
            ``exp(X @ coef_ + intercept_ + offset)``.
        """
        return self._predictions(self._raw_predictions(X), offset)

    @fill_docstring
    def score(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """Compute D², the share of the Poisson deviance that the features explain.

        Parameters
        ----------
        {X}
        y : array-like of shape (n_samples,)
            The counts.
        {sample_weight}
        {offset}

        Returns
        -------
        float
            1 is perfect, and 0 is as good as one rate for all samples, with the same offset.
        """
        raw = self._raw_predictions(X).astype(np.float64)
        targets = read_counts(
            y, sample_weight, len(raw), self._or_test_rows("offset", offset, len(raw))
        )
        loss, rows = targets.loss(targets.sample_weight)
        raw = raw if rows is None else raw[rows]
        if not targets.y.any():
            return 0.0
        model, null = loss.values(
            np.stack([raw, np.full_like(raw, loss.null_intercept()[0])])[:, None]
        )
        # As R² does where y is constant.
        noise = 1e-25 * targets.y.max()
        return float(1 - model / null) if null > noise else float(model <= noise)
