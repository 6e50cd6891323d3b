"""The rows of a table as a source of blocks, and those of a matrix in memory."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._fitting.setup import Setup
from .._fitting.threads import one_blas_thread
from .._solver.arrays import Floats, slices
from .basis import Block

# A block is one task for a thread, and has about so many entries if X is dense.
BLOCK_ENTRIES, LEAST_BLOCK_ROWS = 2**20, 2**14
# Each block of a sparse X reads all of it, since X is stored by columns.
MOST_SPARSE_BLOCKS = 16
# Weights that differ by less than this share of the largest differ by rounding.
WEIGHT_ROUNDING = 1e-9

# A function of a block and more arguments, whose results can be `added`.
Pass = Callable[..., Any]


class Census(NamedTuple):
    """Of the rows that have weight. `kinds` counts those of each class, or with an event.

    `n_subjects` is the sum of the weights if they look like frequencies, and else zero.
    """

    n_rows: int
    total_weight: float
    kinds: dict[str, int]
    has_unequal_weights: bool
    n_subjects: float

    @property
    def scarcest(self) -> tuple[int, str]:
        """The number of rows that limits what can be estimated, and what they are."""
        counts = [(count, f"rows {what}") for what, count in self.kinds.items()]
        return min([(self.n_rows, "rows"), *counts])


def are_unequal(weights: Floats) -> bool:
    return bool(np.ptp(weights) > WEIGHT_ROUNDING * weights.max())


def added(first: Any, second: Any) -> Any:
    """Add two results of a pass, entry by entry if they are named tuples. None counts as zero."""
    if first is None or second is None:
        return second if first is None else first
    if isinstance(first, tuple):
        return type(first)(*map(added, first, second))
    return first + second


class Rows(ABC):
    census: Census
    # Whether the blocks have `labels`.
    has_labels: bool
    is_partitioned = False

    @abstractmethod
    def total(self, function: Pass, *arguments: Any) -> Any:
        """Make one pass: add up ``function(block, *arguments)`` over the blocks."""


class MatrixRows(Rows):
    """Slices of an array, a memory map or a sparse matrix. The sum is the same on any threads."""

    def __init__(self, setup: Setup, labels: NDArray[Any] | None, n_threads: int = 1) -> None:
        self._setup, self._labels, self._n_threads = setup, labels, n_threads
        self.has_labels, targets = labels is not None, setup.targets
        given, equalised = targets.sample_weight, setup.problem.loss.weights
        self._weights = given * targets.class_factors(given)
        self._weights /= self._weights.max()
        has_weight = self._weights > 0
        self.census = Census(
            len(equalised),
            float(self._weights.sum()),
            {what: int(np.sum(own & has_weight)) for what, own in targets.kinds().items()},
            are_unequal(equalised),
            float(given.sum()) if given.max() > 1 and (given == np.floor(given)).all() else 0.0,
        )

    def total(self, function: Pass, *arguments: Any) -> Any:
        def result_of(part: slice) -> Any:
            with one_blas_thread():
                return function(self._block(part), *arguments)

        n_rows, n_columns = self._setup.X.shape
        size = BLOCK_ENTRIES // n_columns
        if sparse.issparse(self._setup.X):
            size = -(-n_rows // MOST_SPARSE_BLOCKS)
        parts = slices(n_rows, max(size, LEAST_BLOCK_ROWS))
        if self._n_threads == 1:
            return reduce(added, map(result_of, parts))
        pool = ThreadPoolExecutor(self._n_threads)
        try:
            return reduce(added, pool.map(result_of, parts))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _block(self, part: slice) -> Block:
        targets, X = self._setup.targets, self._setup.X[part]
        extras = targets.per_row.get("offset"), self._labels
        offset, labels = (None if own is None else own[part] for own in extras)
        X = sparse.csr_array(X) if sparse.issparse(X) else X
        return Block(X, targets.y[part], self._weights[part], offset, labels)
