"""A few thousand rows of a partitioned table, from which its encoding can be learnt.

Some are drawn by their position. The others are witnesses: the first rows of each level, of each
class and of each pattern of gaps, and each column's extremes. Neither depends on the partitions.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._input.encoding.levels import LEAST_LEVEL_ROWS, factorize
from .._input.encoding.reading import distinct_cells
from .._input.partitions import take_rows
from .._input.tables import column_types, is_category, is_numeric
from .._input.vectors import ignored_rows
from .._solver.arrays import Floats, Indices

# So many rows give a median to within 0.02 standard deviations.
SAMPLE_ROWS = 4096
# No column has witnesses for more distinct values. That is more than a tall search can take.
MOST_WITNESSED = 4096
# The draw of the sample has its own seed, so that it has nothing to do with the folds.
SAMPLE_SEED = 2**40


def scrambled(numbers: NDArray[Any], seed: int) -> NDArray[np.uint64]:
    """Hash whole numbers evenly to 64 bits (SplitMix64: Steele, Lea and Flood, 2014)."""
    z = (
        numbers.astype(np.uint64) + np.uint64((seed * 0xD1B54A32D192ED03 + 1) % 2**64)
    ) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@dataclass(frozen=True)
class Sampler:
    """`named` has the columns of numbers that are categories. `has_classes` says if y is one."""

    n_rows: int
    named: frozenset[int]
    has_classes: bool

    def is_drawn(self, positions: Indices) -> Any:
        return scrambled(positions, SAMPLE_SEED) / 2.0**64 < SAMPLE_ROWS / self.n_rows

    def stands_for(self, positions: Indices) -> Floats:
        """Return the number of the table's rows that each of these represents."""
        return np.where(self.is_drawn(positions), max(self.n_rows / SAMPLE_ROWS, 1), 1.0)


@dataclass(frozen=True)
class Sample:
    """`vectors` has y, the weights and the offset, each as an array or None."""

    sampler: Sampler
    X: Any
    vectors: list[Any]
    positions: Indices

    def taken(self, rows: Indices) -> "Sample":
        vectors = [own if own is None else own[rows] for own in self.vectors]
        return Sample(self.sampler, take_rows(self.X, rows), vectors, self.positions[rows])

    def thinned(self) -> "Sample":
        X, y, sampler = self.X, self.vectors[0], self.sampler
        rows = [
            np.flatnonzero(sampler.is_drawn(self.positions)),
            *_column_witnesses(X, sampler.named),
        ]
        if sampler.has_classes or y.dtype.kind not in "biuf":
            rows.append(_first_rows(factorize(y.reshape(len(y), -1)[:, 0])[1], 1))
        else:
            rows += _extremes(y.reshape(len(y), -1))
        return self.taken(np.unique(np.concatenate(rows)))

    def __add__(self, later: "Sample") -> "Sample":
        pairs = zip(self.vectors, later.vectors, strict=True)
        vectors = [None if pair[0] is None else np.concatenate(pair) for pair in pairs]
        positions = np.r_[self.positions, later.positions]
        return Sample(self.sampler, _stacked(self.X, later.X), vectors, positions).thinned()


def sample_of(sampler: Sampler, first: int, X: Any, *vectors: Any) -> Sample | None:
    """Sample the partition that begins at row `first`. Rows of zero weight do not count."""
    X, n_rows = sparse.csr_array(X) if sparse.issparse(X) else X, X.shape[0]
    arrays = [np.full(n_rows, own) if np.isscalar(own) else own for own in vectors]
    sample = Sample(sampler, X, arrays, first + np.arange(n_rows))
    if (ignored := ignored_rows(arrays[1])) is not None:
        sample = sample.taken(np.flatnonzero(~ignored))
    return sample.thinned() if len(sample.positions) else None


def _first_rows(places: Indices, count: int) -> Indices:
    """Return the first `count` rows of each distinct place, for the places that come first."""
    order = places.argsort(kind="stable")
    starts = np.flatnonzero(np.diff(places[order], prepend=-1))
    sizes = np.diff(starts, append=len(order))
    is_early = np.argsort(np.argsort(order[starts])) < MOST_WITNESSED
    return order[(np.arange(len(order)) - starts.repeat(sizes) < count) & is_early.repeat(sizes)]


def _extremes(values: NDArray[Any]) -> list[Indices]:
    """Return the first rows with each column's extremes, and with each set of gaps."""
    is_gap = np.isnan(values)
    if not is_gap.any():
        return [values.argmin(axis=0), values.argmax(axis=0)]
    patterns = np.unique(np.packbits(is_gap, axis=1), axis=0, return_inverse=True)[1].ravel()
    low, high = (
        np.where(is_gap, np.inf, values).argmin(axis=0),
        np.where(is_gap, -np.inf, values).argmax(axis=0),
    )
    return [low, high, is_gap.argmax(axis=0), _first_rows(patterns, 1)]


def _column_witnesses(X: Any, named: frozenset[int]) -> list[Indices]:
    if sparse.issparse(X):
        X = sparse.csc_array(X)
        gaps = X.indices[np.isnan(X.data)]
        columns = np.searchsorted(X.indptr, np.flatnonzero(np.isnan(X.data)), "right") - 1
        return [
            np.ravel(X.argmin(axis=0)),
            np.ravel(X.argmax(axis=0)),
            gaps[_first_rows(columns, 1)],
        ]
    types = column_types(X)
    is_plain = [
        j not in named and is_numeric(own) and not is_category(own) for j, own in enumerate(types)
    ]
    rows = [
        _first_rows(distinct_cells(X, j)[1], LEAST_LEVEL_ROWS)
        for j in np.flatnonzero(~np.array(is_plain)).tolist()
    ]
    if not any(is_plain):
        return rows
    if hasattr(X, "iloc"):
        return rows + _extremes(X.iloc[:, is_plain].to_numpy(np.float64, na_value=np.nan))
    return rows + _extremes(X if all(is_plain) else X[:, is_plain])


def _stacked(first: Any, second: Any) -> Any:
    if not hasattr(first, "iloc"):
        return (
            sparse.vstack([first, second], "csr")
            if sparse.issparse(first)
            else np.vstack([first, second])
        )
    import pandas as pd

    frame = pd.concat([first, second])
    # Where the partitions know different levels, pandas forgets that the column is a category.
    lost = [
        name
        for name, own in first.dtypes.items()
        if is_category(own) and not is_category(frame[name].dtype)
    ]
    return frame.astype(dict.fromkeys(lost, "category"))
