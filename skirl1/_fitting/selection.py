"""Choose a model from the scores of cross-validation."""

from collections.abc import Callable

import numpy as np

from .._solver.kernels.point import Point
from .score_table import Cell, ScoreTable
from .statistics import fold_mean, standard_error

# A more concave p may score worse than the best by so many standard errors. Few folds make
# those large, so it may never give up more than this share of the loss.
NOISE_ERRORS, LARGEST_CONCESSION = 2, 0.04


class Chooser:
    """`path_of(row)` gives the fits on all the data for one p, and is called only when needed."""

    def __init__(
        self,
        table: ScoreTable,
        path_of: Callable[[int], list[Point]],
        n_features: int,
        max_features: int | None,
    ) -> None:
        self._table, self._path_of, self._n_features = table, path_of, n_features
        self.means = np.where(table.usable, table.mean, -np.inf)
        if max_features is not None:
            sizes = [[point.n_features for point in path_of(row)] for row in range(len(table.ps))]
            self.means[np.array(sizes) > max_features] = -np.inf
            self._drop_unscored_leaders()
            if np.isneginf(self.means).all():
                raise ValueError(
                    f"Every model has more than max_features={max_features} features; the "
                    f"smallest has {np.min(sizes)}. Unpenalised features count too."
                )

    def _drop_unscored_leaders(self) -> None:
        """A point must not slip under the limit on size by lacking what the folds had."""
        for row, means in enumerate(self.means):
            ranked = np.argsort(-means, kind="stable")[: np.isfinite(means).sum()].tolist()
            first = next(
                (i for i, column in enumerate(ranked) if self._was_scored((row, column))), 0
            )
            means[ranked[:first]] = -np.inf

    def best(self, row: int | None = None) -> Cell:
        """The best mean score, of one p or of all. Among ties the largest alpha wins."""
        rows = range(len(self.means)) if row is None else [row]
        top = self.means[rows].max()
        spread = top - self.means[np.isfinite(self.means)].min()
        least = top - 1e-9 * min(abs(top), spread) - 1e-14 * abs(top)
        tied = [(r, int(c)) for r in rows for c in np.flatnonzero(self.means[r] >= least)]
        return tied[0] if len(tied) == 1 else next(filter(self._was_scored, tied), tied[0])

    def most_concave(self, is_loss: bool) -> Cell:
        """The best of the first p that is not measurably worse than the best of all."""
        table, best = self._table, self.best()
        top = self.means[best]
        # A loss is judged against itself, and a score such as AUC against its distance from 1.
        stake = abs(top) if is_loss or not 0 <= top <= 1 else 1 - top
        for row in range(best[0]):
            if np.isneginf(self.means[row]).all():
                continue
            column = int(self.means[row].argmax())
            gaps = table.scores[best] - table.scores[row, column]
            noise = NOISE_ERRORS * standard_error(gaps, table.weights)
            allowed = min(noise, LARGEST_CONCESSION * stake)
            if fold_mean(gaps, table.weights) <= allowed and self._was_scored(self.best(row)):
                return self.best(row)
        return best

    def sparsest(self) -> Cell:
        """The fewest features within one standard error of the best score."""
        best = self.best()
        close = self.means >= self.means[best] - self._table.standard_error[best]
        cells = sorted(((int(r), int(c)) for r, c in np.argwhere(close)), key=self._size)
        return next(cell for cell in cells if cell == best or self._was_scored(cell))

    def _size(self, cell: Cell) -> int:
        return self._path_of(cell[0])[cell[1]].n_features

    def _was_scored(self, cell: Cell) -> bool:
        """Whether the fit on all the data has every feature that all the folds had."""
        features, shares = self._table.fold_shares(cell)
        used = self._path_of(cell[0])[cell[1]].keys % self._n_features
        return bool(
            np.isin(features[shares == 1], used).all()
            and (len(used) or not self._table.n_nonzero[cell].all())
        )
