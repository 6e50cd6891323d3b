"""X together with all that goes with its rows, in blocks. A table in memory is one block."""

import pickle
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._solver.arrays import Indices, added, slices
from ..messages import collected_warnings, warn
from .lineage import Lineage
from .pairing import Pairing
from .partitions import Partitions, as_sliceable, count_rows, is_partitioned, stacked, take_rows

# The results of the partitions are added so many at a time, on the workers.
FAN_IN = 8
ONLY_PROJECTION = "only a search with rule='project' can leave it in its partitions"


class RowBlock(NamedTuple):
    """Rows of X and of each of the `vectors`, from the table's row `first` on, if that is known."""

    X: Any
    vectors: dict[str, Any]
    first: int | None = 0

    @property
    def positions(self) -> Indices:
        return (self.first or 0) + np.arange(self.X.shape[0])

    def taken(self, rows: Indices | slice) -> "RowBlock":
        vectors = {
            name: _if_vector(take_rows, vector, rows) for name, vector in self.vectors.items()
        }
        return RowBlock(take_rows(self.X, rows), vectors, self.first)


class Report(NamedTuple):
    """What a pass brings back from the workers. Each field adds up over the blocks."""

    result: Any
    warnings: list[str]
    pairings: dict[str, Pairing]


class Rows:
    """The `vectors` are y, the weights and the like, by name. Each may be None, or partitioned.

    Their pairing with X is checked when they are first read, unless it `is_checked` already.
    """

    def __init__(self, X: Any, is_checked: Any = False, **vectors: Any) -> None:
        self.X, self.vectors, self.is_partitioned = X, vectors, is_partitioned(X)
        given = {"X": X, **vectors}.items()
        self._lazy = {name: Partitions(values) for name, values in given if is_partitioned(values)}
        self.lineage = self._lineage_of("X")
        # The vectors whose pairing is still to be checked, and whether each is ordered apart.
        self._unchecked = {
            name: self._is_apart(name)
            for name, values in vectors.items()
            if _is_vector(values) and not is_checked
        }

    def _lineage_of(self, name: str) -> Lineage:
        return self._lazy[name].lineage if name in self._lazy else Lineage()

    def _is_apart(self, name: str) -> bool:
        """A persisted result keeps its order, so one in memory may well have been taken from it."""
        lineage = self._lineage_of(name)
        if self.is_partitioned and name in self._lazy:
            return lineage != self.lineage
        return lineage.has_open_order or self.lineage.has_open_order

    @property
    def n_rows(self) -> int:
        """The number of rows of a partitioned X."""
        count_rows(list(self._lazy.values()))
        return int(self._lazy["X"].starts[-1])

    def gathered(self, reason: str = ONLY_PROJECTION) -> "Rows":
        """Bring all into memory by one computation. For X, a warning gives the `reason`."""
        given = {"X": self.X, **self.vectors}
        if self.is_partitioned:
            width = self.X.shape[1] if self.X.ndim == 2 else 1
            size = self.X.dtype.itemsize if hasattr(type(self.X), "chunks") else 8
            warn(
                f"X is gathered into this process's memory, because {reason}. It has "
                f"{self.n_rows:,} rows and {width:,} columns, which take about "
                f"{self.n_rows * width * size / 1e6:,.1f} MB as numbers."
            )
        if self._lazy:
            import dask

            (parts,) = dask.compute({name: lazy.parts for name, lazy in self._lazy.items()})
            given |= {name: stacked(of_block) for name, of_block in parts.items()}
        whole = Rows(is_checked=True, **given)
        self._report(Report(None, [], _pairings(RowBlock(whole.X, whole.vectors), self._unchecked)))
        return whole

    def total(self, function: Callable[..., Any], *arguments: Any, sorts: bool = False) -> Any:
        """Make one pass: add up ``function(block, *arguments)`` over the blocks that have rows.

        If it `sorts`, each block of a shuffled table has the same order in every pass.
        """
        if not self.is_partitioned:
            whole = self.gathered()
            return function(RowBlock(whole.X, whole.vectors), *arguments)
        import cloudpickle  # Dask requires it
        import dask

        # Unpickled by us, the arrays are aligned in memory, which Dask does not promise. Every task
        # can be run again from its source, so a worker that dies costs only time.
        job = function, arguments, self._unchecked, sorts and bool(self.lineage.shuffles)
        call = dask.delayed(cloudpickle.dumps(job))
        results = [dask.delayed(_run)(call, *block) for block in self._blocks]
        while len(results) > 1:
            results = [
                dask.delayed(reduce)(added, results[k]) for k in slices(len(results), FAN_IN)
            ]
        if not results or (report := results[0].compute()) is None:
            raise ValueError("X has no rows.")
        self._report(report)
        return report.result

    def _report(self, report: Report) -> None:
        for name, pairing in report.pairings.items():
            # Labels that start anew at other rows than X's do are those of other partitions.
            restarts = self.lineage.persisted and pairing.n_unequal and pairing.n_repeating
            pairing.warn(name, self._unchecked.pop(name) or bool(restarts))
        for first in report.warnings[:1]:
            n_more = len(report.warnings) - 1
            warn(first + f" Other partitions gave {n_more} more warnings." * bool(n_more))

    @cached_property
    def _blocks(self) -> list[tuple[int, int | None, Any, dict[str, Any]]]:
        """Each partition's number, its first row, X, and the vectors cut at the same rows."""
        table = self._lazy["X"]
        if not self.vectors:  # then the pass that counts the rows is saved
            return [(k, None, part, {}) for k, part in enumerate(table.parts)]
        cut = {name: self._cut(name, self.n_rows, table.starts) for name in self.vectors}
        return [
            (k, int(first), table.parts[k], {name: pieces[k] for name, pieces in cut.items()})
            for k, (first, end) in enumerate(pairwise(table.starts))
            if first < end
        ]

    def _cut(self, name: str, n_rows: int, starts: Indices) -> list[Any]:
        import dask

        values, lazy = self.vectors[name], self._lazy.get(name)
        if not _is_vector(values):
            return [values] * len(starts)
        if (length := lazy.starts[-1] if lazy else len(values)) != n_rows:
            raise unequal_lengths(name, n_rows, length)
        if lazy:
            return lazy.cut_at(starts)
        values = as_sliceable(values)
        return [dask.delayed(take_rows(values, slice(*bounds))) for bounds in pairwise(starts)]


def _is_vector(values: Any) -> bool:
    return not (values is None or np.isscalar(values))


def _if_vector(function: Callable[..., Any], values: Any, *arguments: Any) -> Any:
    return function(values, *arguments) if _is_vector(values) else values


def _pairings(block: RowBlock, unchecked: dict[str, bool]) -> dict[str, Pairing]:
    return {
        name: Pairing.of(block.X, block.vectors[name], is_apart)
        for name, is_apart in unchecked.items()
    }


def _run(call: bytes, number: int, first: int | None, X: Any, vectors: Any) -> Report | None:
    function, arguments, unchecked, sorts = pickle.loads(call)
    if not X.shape[0]:
        return None
    block = RowBlock(X.tocsr() if hasattr(type(X), "tocsr") else X, vectors, first)
    return report_of(block, function, arguments, unchecked, f"In partition {number} of X: ", sorts)


def report_of(
    block: RowBlock,
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    unchecked: dict[str, bool],
    place: str,
    sorts: bool = False,
) -> Report:
    """Call the function on one block. Its messages begin with the block's `place`."""
    pairings, prefix = _pairings(block, unchecked), place * (block.first is None)
    with collected_warnings() as messages, rows_numbered(block.positions, prefix):
        result = function(_sorted(block) if sorts else block, *arguments)
    return Report(result, [place + message for message in messages], pairings)


def _sorted(block: RowBlock) -> RowBlock:
    """Order the rows by a hash of what they hold."""
    import pandas as pd

    with suppress(TypeError):  # cells that have no hash, which the reader will name
        parts = map(pd.DataFrame, filter(_is_vector, (block.X, *block.vectors.values())))
        keys = [pd.util.hash_pandas_object(of_block, index=False).to_numpy() for of_block in parts]
        return block.taken(np.argsort(reduce(lambda a, b: a * np.uint64(31) + b, keys)))
    return block


@contextmanager
def rows_numbered(positions: Indices, prefix: str = "") -> Iterator[None]:
    """Make an error about a row of a part give that row's position in the whole table."""
    try:
        yield
    except ValueError as error:
        word = "at position" if "(at position " in str(error) else "row"

        def renumbered(found: re.Match[str]) -> str:
            row = int(found[1])
            return f"{word} {positions[row] if row < len(positions) else row}"

        raise ValueError(prefix + re.sub(rf"\b{word} (\d+)", renumbered, str(error))) from None


def unequal_lengths(name: str, n_rows: int, length: int) -> ValueError:
    return ValueError(f"X and {name} have inconsistent numbers of samples: {n_rows} and {length}.")
