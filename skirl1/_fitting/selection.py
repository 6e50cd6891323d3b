"""Choose a model from the scores of cross-validation."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._solver.arrays import Floats
from .._solver.point import Status
from .folds import FoldResult


class ScoreTable:
    """The results for each (p, alpha, fold), given by p and then by fold."""

    def __init__(self, ps: list[float | None], alphas: Floats, results: list[FoldResult]) -> None:
        self.ps, self.alphas = ps, alphas

        def arranged(rows: list[Any]) -> NDArray[Any]:
            return np.reshape(rows, (len(ps), -1, alphas.shape[1])).transpose(0, 2, 1)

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
        self.mean, self.std = finite.mean(axis=2), finite.std(axis=2)
        self.standard_error = self.std / np.sqrt(max(self.scores.shape[2] - 1, 1))
        # Scores that differ by rounding only are tied, and the largest alpha wins.
        top = np.nanmax(self.mean)
        first = int(np.argmax(self.mean >= top - 1e-9 * abs(top)))
        self.best = divmod(first, alphas.shape[1])

    def candidates(self, rule: str) -> list[tuple[int, int]]:
        """The (p, alpha) positions from which `rule` takes the sparsest."""
        if rule == "best":
            return [self.best]
        close = self.mean >= self.mean[self.best] - self.standard_error[self.best]
        return [(int(row), int(column)) for row, column in np.argwhere(close)]

    def warn_if_unreliable(self) -> None:
        if not self.usable.all():
            warnings.warn(
                f"scoring gave NaN or infinity for {np.count_nonzero(~self.usable)} "
                "candidates, which were left out.",
                stacklevel=3,
            )
        if self._is_still_improving():
            warnings.warn(
                f"The best alpha, {self.alphas[self.best]:.3g}, is among the smallest of the grid, "
                "and the score is still improving there. Lower alpha_min_ratio, or alphas.",
                stacklevel=3,
            )

    def _is_still_improving(self) -> bool:
        row, last = self.best
        # A step or two of noise may keep the best from being the very last.
        if last == 0 or last < 0.97 * (self.alphas.shape[1] - 1) or self.alphas[row, -1] == 0:
            return False
        gains = self.scores[row, last] - self.scores[row, last - max(last // 10, 1)]
        best, span = self.mean[self.best], self.mean[self.best] - np.nanmin(self.mean[row])
        noise = gains.std() / np.sqrt(max(len(gains) - 1, 1))
        return bool(gains.mean() > max(noise, 0.01 * min(abs(best), span), 1e-5 * span))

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
