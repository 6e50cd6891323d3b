"""Predicting risks and survival."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._fitting.base import LinearModel
from .._fitting.docstrings import fill_docstring
from .._input.checks import check_floats
from .._input.survival import read_strata, read_survival, read_times_and_events
from .._input.targets import Targets, check_lengths
from .._input.vectors import ignored_rows, read_weights
from .._solver.arrays import Floats, Indices
from .._solver.kernels.concordance import concordant_weight


class SurvivalModel(LinearModel):
    _ratio_name = "hazard_ratio"
    ties: str
    strata_: NDArray[Any] | None
    # The stratum, the time and the log cumulative hazard at x = 0, for each time of an event.
    _baseline: tuple[Indices, Floats, Floats]

    def _read_targets(self, y: Any, sample_weight: Any, n_samples: int, **per_row: Any) -> Targets:
        return read_survival(y, sample_weight, n_samples, per_row.get("strata"), self.ties)

    @fill_docstring
    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Predict the log risk; a higher one means an earlier event.

        Parameters
        ----------
        {X}

        Returns
        -------
        ndarray of shape (n_samples,)
            ``X @ coef_``.
        """
        return self._raw_predictions(X)

    @fill_docstring
    def predict_cumulative_hazard(
        self, X: ArrayLike, times: ArrayLike, strata: ArrayLike | None = None
    ) -> Floats:
        """Predict the hazard summed up to and including each time.

        Parameters
        ----------
        {X}
        times : array-like of shape (n_times,)
            In any order. After the last event of the training data the curve stays level.
        {strata}

        Returns
        -------
        ndarray of shape (n_samples, n_times)
            The baseline follows `ties`.
        """
        risks, at = self._raw_predictions(X), np.atleast_1d(check_floats("times", times))
        if at.ndim != 1:
            raise ValueError(f"times must be a 1-D sequence; got shape {at.shape}.")
        numbers = self._stratum_numbers(strata, len(risks))
        of_stratum, event_times, logs = self._baseline
        result = np.empty((len(risks), len(at)))
        for number in np.unique(numbers):
            own, rows = of_stratum == number, numbers == number
            steps = np.r_[-np.inf, logs[own]][np.searchsorted(event_times[own], at, side="right")]
            result[rows] = np.exp(np.minimum(risks[rows, None] + steps, 700))
        return result

    @fill_docstring
    def predict_survival(
        self, X: ArrayLike, times: ArrayLike, strata: ArrayLike | None = None
    ) -> Floats:
        """Predict the probability of no event up to and including each time.

        Parameters
        ----------
        {X}
        times : array-like of shape (n_times,)
            In any order.
        {strata}

        Returns
        -------
        ndarray of shape (n_samples, n_times)
            ``exp(-predict_cumulative_hazard(X, times, strata))``.
        """
        return np.exp(-self.predict_cumulative_hazard(X, times, strata))

    def _stratum_numbers(self, strata: Any, n_samples: int) -> Indices:
        if strata is None:
            numbers = self._or_test_rows("strata", None, n_samples)
            if numbers is None and self.strata_ is not None:
                raise ValueError("The model was fitted with strata, so give each sample's stratum.")
            return np.zeros(n_samples, np.intp) if numbers is None else numbers
        if self.strata_ is None:
            raise ValueError("The model was fitted without strata, so it has one baseline for all.")
        labels, positions = read_strata(strata, n_samples)
        known = {label: number for number, label in enumerate(self.strata_.tolist())}
        for label in labels.tolist():
            if label not in known:
                raise ValueError(
                    f"The stratum {label!r} was not seen in fit, so it has no baseline hazard. "
                    f"The strata are {list(known)[:10]}{', and more' * (len(known) > 10)}."
                )
        return np.array([known[label] for label in labels.tolist()], np.intp)[positions]

    @fill_docstring
    def score(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> float:
        """Compute Harrell's concordance, over pairs within a stratum.

        Parameters
        ----------
        {X}
        y : array-like of length n_samples
            The times and events, as for `fit`.
        sample_weight : array-like of shape (n_samples,), default=None
            A pair counts by the product of its weights.
        {strata}

        Returns
        -------
        float
            The share of comparable pairs in which the earlier event has the higher risk.
        """
        risks = self._raw_predictions(X)
        values = read_times_and_events(y, ignored_rows(sample_weight))
        check_lengths(len(risks), values)
        weights = read_weights(sample_weight, len(risks))
        strata = self._or_test_rows("strata", strata, len(risks))
        numbers = (
            np.zeros(len(risks), np.intp) if strata is None else read_strata(strata, len(risks))[1]
        )
        return concordance(risks, values, weights / weights.max(), numbers)


def concordance(risks: Floats, y: Floats, weights: Floats, strata: Indices) -> float:
    """An event is compared with all that outlive it, and with those censored at the same time."""
    order = np.lexsort((y[:, 1], -y[:, 0], strata))
    totals = np.zeros(2)
    for rows in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
        ranks = np.unique(risks[rows], return_inverse=True)[1].astype(np.intp)
        changes = np.flatnonzero(np.diff(y[rows], axis=0).any(axis=1)) + 1
        starts = np.r_[0, changes, len(rows)].astype(np.intp)
        totals += concordant_weight(ranks, weights[rows], y[rows, 1], starts)
    if totals[1] == 0:
        raise ValueError("There is no concordance: no event has a sample that outlives it.")
    return float(totals[0] / totals[1])
