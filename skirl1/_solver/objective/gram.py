"""The Gram matrix of a dense design, and a fold's as the whole one less its test rows'."""

import numpy as np

from ..arrays import Floats, Indices, Matrix
from .design import Design

PANEL_ENTRIES = 2**18
# Subtracting loses the digits of a column whose mean square lies mostly in the test rows.
LEAST_REMAINDER = 1e-2


def weighted_gram(
    X: Matrix, rows: Indices, weights: Floats, center: Floats, multiplier: Floats
) -> Floats:
    used, gram = np.flatnonzero(multiplier), np.zeros((len(center), len(center)))
    height = max(PANEL_ENTRIES // len(center), 512)
    for first in range(0, len(rows), height):
        panel = np.asarray(X[rows[first : first + height]], np.float64)
        if len(used) < len(center):
            panel[:, multiplier == 0] = 0  # a column that is left out may hold anything
        panel -= center
        panel *= multiplier
        panel *= np.sqrt(weights[first : first + height, None])
        gram += panel.T @ panel
    return gram


class WholeGram:
    """Holds no reference to X, so that it is cheap to send to a worker."""

    def __init__(self, design: Design, matrix: Floats) -> None:
        self._center, self._multiplier = design.center, design.multiplier
        self._variance, self._weights = design.variance, _weights_of_all_rows(design)
        self.matrix = matrix

    def of_fold(self, fold: Design) -> Floats:
        weights = _weights_of_all_rows(fold)
        is_kept = weights > 0
        share, dropped = self._weights[is_kept].sum(), np.flatnonzero(self._weights * ~is_kept)
        used = fold.multiplier > 0
        ratios = np.divide(
            fold.multiplier, self._multiplier, out=np.zeros(len(used)), where=self._multiplier > 0
        )
        if (
            len(dropped) > fold.n_samples
            or not np.allclose(weights[is_kept] * share, self._weights[is_kept], 1e-13, 0)
            or not ratios[used].all()
            or np.any(share * fold.variance < LEAST_REMAINDER * ratios**2 * self._variance)
        ):
            rows = np.flatnonzero(is_kept)
            return weighted_gram(fold.X, rows, fold.weights, fold.center, fold.multiplier)
        gram = self.matrix - weighted_gram(
            fold.X, dropped, self._weights[dropped], self._center, self._multiplier
        )
        shift = (fold.center - self._center) * self._multiplier
        return (gram / share - np.outer(shift, shift)) * np.outer(ratios, ratios)


def _weights_of_all_rows(design: Design) -> Floats:
    return design.on_all_rows(design.weights[None])[0]
