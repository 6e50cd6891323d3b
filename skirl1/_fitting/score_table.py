"""The scores of cross-validation, and what is wrong with them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.warn import warn
from .._solver.arrays import Floats, Indices
from .._solver.kernels.point import Status
from .statistics import fold_mean, standard_deviation, standard_error
from .tasks import FoldResult

# A position in the table: which p, and which of its alphas.
Cell = tuple[int, int]


class ScoreTable:
    """The results for each (p, alpha, fold), given by p and then by fold."""

    def __init__(
        self, ps: list[float | None], alphas: Floats, results: list[FoldResult], n_features: int
    ) -> None:
        self.ps, self.alphas, self._n_features = ps, alphas, n_features
        n_folds = len(results) // len(ps)
        self._results = [
            results[first : first + n_folds] for first in range(0, len(results), n_folds)
        ]
        self.weights = np.array([result.weight for result in self._results[0]])

        def arranged(rows: list[Any]) -> NDArray[Any]:
            return np.reshape(rows, (len(ps), n_folds, -1)).transpose(0, 2, 1)

        self.scores = arranged([result.scores for result in results])
        self.n_nonzero = arranged([result.n_nonzero for result in results])
        self.converged = arranged(
            [[status is Status.CONVERGED for status, _ in result.outcomes] for result in results]
        )
        self.usable = np.isfinite(self.scores).all(axis=2)
        if not self.usable.any():
            raise ValueError(
                "scoring gave NaN or infinity on some fold for every alpha. "
                "Use larger test folds, or another scorer."
            )
        finite = np.where(self.usable[..., None], self.scores, np.nan)
        self.mean = fold_mean(finite, self.weights)
        self.std = standard_deviation(finite, self.weights)
        self.standard_error = standard_error(finite, self.weights)

    def fold_shares(self, cell: Cell) -> tuple[Indices, Floats]:
        """The features that some fold's model uses, and the share of the folds that do."""
        row, column = cell
        used = [
            np.unique(fold.keys[fold.starts[column] : fold.starts[column + 1]] % self._n_features)
            for fold in self._results[row]
        ]
        features, counts = np.unique(np.concatenate(used), return_counts=True)
        return features, counts / len(used)

    def warn_if_unreliable(self, best: Cell, may_be_short: bool) -> None:
        if not self.usable.all():
            warn(
                f"scoring gave NaN or infinity for {np.count_nonzero(~self.usable)} "
                "candidates, which were left out."
            )
        spread = np.nanmax(self.mean) - np.nanmin(self.mean)
        if (
            spread <= 1e-12 * abs(self.mean[best])
            and np.ptp(self.n_nonzero[self.usable], axis=0).any()
        ):
            warn(
                "scoring gave every candidate the same score, so the choice among them is "
                "arbitrary. Use larger test folds, or another scorer."
            )
        elif may_be_short and self._is_still_improving(best):
            warn(
                f"The best alpha, {self.alphas[best]:.3g}, is among the smallest of the grid, "
                "and the score is still improving there. Extend the grid to smaller alphas."
            )

    def _is_still_improving(self, cell: Cell) -> bool:
        row, last = cell
        # A step or two of noise may keep the best from being the very last.
        if last == 0 or last < 0.97 * (self.alphas.shape[1] - 1) or self.alphas[row, -1] == 0:
            return False
        gains = self.scores[row, last] - self.scores[row, last - max(last // 10, 1)]
        best, span = self.mean[cell], self.mean[cell] - np.nanmin(self.mean[row])
        least = max(standard_error(gains, self.weights), 0.01 * min(abs(best), span), 1e-5 * span)
        return bool(fold_mean(gains, self.weights) > least)

    def as_columns(self) -> dict[str, NDArray[Any]]:
        ps = np.array([np.nan if p is None else p for p in self.ps])
        columns = {
            "p": np.repeat(ps, self.alphas.shape[1]),
            "alpha": self.alphas,
            "mean_test_score": self.mean,
            "std_test_score": self.std,
            "sem_test_score": self.standard_error,
            "mean_n_nonzero": self.n_nonzero.mean(axis=2),
            "converged": self.converged.all(axis=2),
        }
        for fold in range(self.scores.shape[2]):
            columns[f"split{fold}_test_score"] = self.scores[..., fold]
        return {name: values.flatten() for name, values in columns.items()}
