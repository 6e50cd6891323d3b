"""How the columns of a table become those of a matrix."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..._quantiles import weighted_quantile
from ..._solver.arrays import Floats, Indices, Mask, Matrix
from .levels import MISSING_NAME, UNSEEN, Levels

# The dummies are dense if the matrix then has at most so many entries (32 MB), or is at most so
# many times as wide as the table.
DENSE_ENTRIES, DENSE_WIDENING = 2**22, 2


# Stored estimators name this class and `Levels`, so they must stay in their modules.
@dataclass(frozen=True)
class Encoding:
    """Each input column gives its dummies if it is one of the `categories`, and else its numbers.

    A column among the `flagged` also gives a 0/1 column that marks its gaps. If the encoding
    `imputes`, a gap gets the column's entry in `medians`, which covers the columns that had gaps
    and those that a model uses. All are keyed by the position of the input column.
    """

    n_inputs: int
    imputes: bool
    categories: dict[int, Levels] = field(default_factory=dict)
    flagged: tuple[int, ...] = ()
    medians: dict[int, float] = field(default_factory=dict)
    had_gaps: frozenset[int] = frozenset()

    @property
    def expands(self) -> bool:
        return bool(self.categories or self.flagged)

    @property
    def widths(self) -> Indices:
        widths = np.ones(self.n_inputs, np.intp)
        widths[list(self.flagged)] = 2
        widths[list(self.categories)] = [len(own.names) for own in self.categories.values()]
        return widths

    @property
    def starts(self) -> Indices:
        """Each input column's first encoded column, and then the number of those."""
        return np.r_[0, self.widths.cumsum()]

    @property
    def owners(self) -> Indices:
        """The input column of each encoded one."""
        return np.repeat(np.arange(self.n_inputs), self.widths)

    def names(self, inputs: Any) -> NDArray[Any]:
        """Name the encoded columns after the `inputs`: ``column_level`` and ``column_missing``."""
        names, starts = np.array([str(name) for name in inputs], object)[self.owners], self.starts
        for j, levels in self.categories.items():
            names[starts[j] : starts[j + 1]] = [f"{inputs[j]}_{own}" for own in levels.names]
        for j in self.flagged:
            names[starts[j] + 1] = f"{inputs[j]}_{MISSING_NAME}"
        return names

    def level_columns(self) -> list[list[int]]:
        """Return the encoded columns of each category of several levels, with its reference
        first."""
        found, starts = [], self.starts.tolist()
        for j, levels in self.categories.items():
            columns = list(range(starts[j], starts[j + 1]))
            found += [[columns.pop(levels.reference), *columns]] * (len(levels.names) > 1)
        return found

    def expand(self, coded: Matrix) -> Matrix:
        """Encode a matrix that has each category's codes, and NaN for a missing number.

        An unseen level gets no dummy at all; `unseen_effects` makes up for that.
        """
        gaps = np.flatnonzero(columns_with_gaps(coded)).tolist()
        if not (self.expands or gaps):
            return coded
        n_rows, starts = coded.shape[0], self.starts
        own = {
            j: self._encoded(j, column_of(coded, j))
            for j in {*self.categories, *self.flagged, *gaps}
        }
        is_small = (
            n_rows * starts[-1] <= DENSE_ENTRIES or starts[-1] <= DENSE_WIDENING * self.n_inputs
        )
        plain = np.setdiff1d(np.arange(self.n_inputs), list(own))
        if is_small and not sparse.issparse(coded):
            matrix = np.empty((n_rows, starts[-1]), coded.dtype, "F")
            for j in plain:
                matrix[:, starts[j]] = coded[:, j]
            for j, block in own.items():
                matrix[:, starts[j] : starts[j + 1]] = block.toarray()
            return matrix
        coded = sparse.csc_array(coded) if sparse.issparse(coded) else coded
        blocks, first = [], 0
        for j in sorted(own):
            blocks += [sparse.csc_array(coded[:, first:j]), own[j]]
            first = j + 1
        blocks.append(sparse.csc_array(coded[:, first:]))
        return sparse.csc_array(sparse.hstack(blocks, "csc", coded.dtype))

    def _encoded(self, j: int, values: Floats) -> Matrix:
        if j in self.categories:
            rows = np.flatnonzero(values != UNSEEN).astype(np.int32)
            shape = len(values), len(self.categories[j].names)
            return sparse.csc_array(
                (np.ones(len(rows)), (rows, values[rows].astype(np.int32))), shape
            )
        is_gap = np.isnan(values)
        columns = [np.where(is_gap, self.medians.get(j, 0.0), values), is_gap]
        return sparse.csc_array(np.column_stack(columns[: 1 + (j in self.flagged)]))

    def unseen_effects(self, coded: Matrix, coefs: Matrix) -> Any:
        """Return what unseen levels add to ``expand(coded) @ coefs``: the effect of the average
        level."""
        effects, starts = 0.0, self.starts
        for j, levels in self.categories.items():
            if (is_unseen := coded[:, j] == UNSEEN).any():
                average = coefs[starts[j] : starts[j + 1]].T @ levels.shares
                effects = effects + np.multiply.outer(is_unseen, average)
        return effects

    def with_shares(self, means: Floats) -> "Encoding":
        """Take the share of each level from the means of the encoded columns."""
        starts = self.starts
        categories = {
            j: replace(levels, shares=means[starts[j] : starts[j + 1]])
            for j, levels in self.categories.items()
        }
        return replace(self, categories=categories)

    def with_medians(self, matrix: Matrix, features: Indices, weights: Floats) -> "Encoding":
        """Add the medians of these encoded columns, in case a value is missing later."""
        if not self.imputes:
            return self
        found = {
            j: median_of(column_of(matrix, feature), weights)
            for feature, j in zip(features, self.owners[features].tolist(), strict=True)
            if j not in self.categories and j not in self.medians
        }
        return replace(self, medians=self.medians | found)


def column_of(matrix: Matrix, j: int) -> Floats:
    return matrix[:, [j]].toarray()[:, 0] if sparse.issparse(matrix) else matrix[:, j]


def columns_with_gaps(matrix: Matrix) -> Mask:
    """Mark the columns that hold NaN. The matrix holds no infinity."""
    if sparse.issparse(matrix):
        has_gap, is_gap = np.zeros(matrix.shape[1], bool), np.isnan(matrix.data)
        has_gap[matrix.tocoo().col[is_gap] if is_gap.any() else []] = True
        return has_gap
    return np.isnan(matrix.max(axis=0))


def median_of(values: Floats, weights: Floats) -> float:
    """Return the weighted median of the values that are there, or zero if none is."""
    counts = (weights > 0) & ~np.isnan(values)
    values, weights = values[counts], weights[counts]
    if not len(values):
        return 0.0
    return weighted_quantile(values, weights, 0.5) if np.ptp(weights) else float(np.median(values))
