"""The first pass over a partitioned table: the summary of its columns, and a few thousand rows.

Most of those are drawn by their position. The others show each class and each column's extremes.
None depends on the partitions.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._input.tables.libraries import factorize
from .._input.tables.partitions import stacked, take_rows
from .._input.tables.rows import RowBlock
from .._input.targets.vectors import ignored_rows, read_weights
from .._input.terms.learn import Options
from .._input.terms.summary import Summary
from .._solver.arrays import Floats, Indices, Mask, Matrix, is_drawn

# So many rows give a median to within 0.02 standard deviations.
SAMPLE_ROWS = 4096
# To grow finer bends and pairs it has up to so many, or as many as give so many cells.
GROWTH_ROWS, GROWTH_CELLS = 2**15, 2**21
# The draw of the sample has its own seed, so that it has nothing to do with the folds.
SAMPLE_SEED = 2**40


class Sampler(NamedTuple):
    """The rule that draws a sample of a table's rows by their positions.

    For a table of `n_rows`. `has_classes` says if y holds classes. About `size` are drawn.
    """

    n_rows: int
    options: Options
    has_classes: bool
    size: int = SAMPLE_ROWS

    def is_drawn(self, positions: Indices) -> Mask:
        return is_drawn(positions, SAMPLE_SEED, self.size / self.n_rows)

    def stands_for(self, positions: Indices) -> Floats:
        """Return the number of the table's rows that each of these represents."""
        return np.where(self.is_drawn(positions), max(self.n_rows / self.size, 1), 1.0)


@dataclass(frozen=True)
class Sample:
    """Some rows of a partitioned table, which are held in memory.

    `vectors` has y, the weights as floats, any offset and groups, and the `positions`.
    """

    sampler: Sampler
    X: Any
    vectors: dict[str, Any]

    def thinned(self, numbers: Matrix) -> "Sample":
        """`numbers` are those of X."""
        vectors, kept = self.vectors, np.flatnonzero(self.vectors["sample_weight"])
        y = np.asarray(vectors["y"]).reshape(numbers.shape[0], -1)[kept]
        rows = [np.flatnonzero(self.sampler.is_drawn(vectors["positions"][kept]))]
        rows += _extremes(numbers if len(kept) == numbers.shape[0] else numbers[kept])
        if self.sampler.has_classes or y.dtype.kind not in "biuf":
            rows.append(np.unique(factorize(y[:, 0])[1], return_index=True)[1][:SAMPLE_ROWS])
        else:
            rows += _extremes(y)
        kept = kept[np.unique(np.concatenate(rows))]
        vectors = {name: take_rows(vector, kept) for name, vector in vectors.items()}
        return Sample(self.sampler, take_rows(self.X, kept), vectors)

    def __add__(self, later: "Sample") -> "Sample":
        X = stacked([self.X, later.X])
        vectors = {
            name: stacked([vector, later.vectors[name]]) for name, vector in self.vectors.items()
        }
        return Sample(self.sampler, X, vectors).thinned(self.sampler.options.read(X).numbers)


class Survey(NamedTuple):
    """What the first pass finds: a summary of every row, and a sample."""

    summary: Summary
    sample: Sample


def survey(block: RowBlock, sampler: Sampler) -> Survey | None:
    """Return None for a block with no row that has weight."""
    given, options = block.vectors, sampler.options
    if (ignored := ignored_rows(given["sample_weight"])) is not None and ignored.all():
        return None
    table, weights = options.read(block.X), read_weights(given["sample_weight"], block.X.shape[0])
    vectors = {"y": given["y"], "sample_weight": weights, "positions": block.positions}
    vectors |= {} if given["offset"] is None else {"offset": np.atleast_1d(given["offset"])}
    vectors |= {} if given.get("groups") is None else {"groups": given["groups"]}
    summary = Summary.of(table, weights, options.imputes, block.first or 0)
    return Survey(summary.bounded(), Sample(sampler, block.X, vectors).thinned(table.numbers))


def _extremes(values: Matrix) -> list[Indices]:
    """Return the first rows with each column's least and greatest value."""
    if sparse.issparse(values):
        values = sparse.csc_array(values, copy=True)
        values.data[np.isnan(values.data)] = 0
        return [np.ravel(values.argmin(axis=0)), np.ravel(values.argmax(axis=0))]
    if not (is_gap := np.isnan(values)).any():
        return [values.argmin(axis=0), values.argmax(axis=0)]
    return [np.where(is_gap, np.inf, signed).argmin(axis=0) for signed in (values, -values)]
