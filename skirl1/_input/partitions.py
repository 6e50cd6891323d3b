"""A Dask array or data frame as a list of partitions. Dask is imported only once there is one."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from .._solver.arrays import Indices, Mask, slices
from .warn import warn

# The results of the partitions are combined so many at a time, on the workers.
FAN_IN = 8


def is_partitioned(values: Any) -> bool:
    kind = type(values)
    return kind is Partitions or (hasattr(kind, "__dask_graph__") and hasattr(kind, "to_delayed"))


@dataclass
class Partitions:
    """`parts` are Dask's delayed runs of rows. Their lengths may cost a pass, and so can wait."""

    parts: list[Any]
    known_lengths: Indices | None

    @classmethod
    def of(cls, values: Any) -> "Partitions":
        if isinstance(values, Partitions):
            return values
        if not hasattr(type(values), "chunks"):
            return cls(list(values.to_delayed()), None)
        whole_rows = values.rechunk(dict.fromkeys(range(1, values.ndim), -1))
        # Without fusing, a y that is computed from X shares its tasks.
        parts, lengths = whole_rows.to_delayed(optimize_graph=False), np.array(values.chunks[0])
        return cls(list(parts.ravel()), None if np.isnan(lengths).any() else lengths)

    @property
    def starts(self) -> Indices:
        """The position of each partition's first row, and then the number of rows."""
        count_rows([self])
        assert self.known_lengths is not None
        return np.r_[0, self.known_lengths.cumsum()]

    def subset(self, is_kept: Mask) -> "Partitions":
        import dask

        if len(is_kept) != self.starts[-1]:
            raise unequal_lengths("sample_weight", self.starts[-1], len(is_kept))
        rows = [np.flatnonzero(is_kept[first:end]) for first, end in pairwise(self.starts)]
        parts = [dask.delayed(take_rows)(*pair) for pair in zip(self.parts, rows, strict=True)]
        return Partitions(parts, np.array(list(map(len, rows))))

    def alike(self, name: str, values: Any) -> list[Any]:
        """Cut a vector, partitioned or in memory, at the rows where these partitions are cut."""
        import dask

        starts = self.starts
        if values is None or np.isscalar(values):
            return [values] * len(self.parts)
        if not is_partitioned(values):
            if len(values := np.asarray(values)) != starts[-1]:
                raise unequal_lengths(name, starts[-1], len(values))
            return [dask.delayed(values[first:end]) for first, end in pairwise(starts)]
        own = Partitions.of(values)
        if (edges := own.starts)[-1] != starts[-1]:
            raise unequal_lengths(name, starts[-1], edges[-1])
        cut = []
        for first, end in pairwise(starts):
            sources = np.flatnonzero((edges[:-1] < end) & (edges[1:] > first))
            ranges = [(int(max(first - edges[k], 0)), int(end - edges[k])) for k in sources]
            cut.append(dask.delayed(_joined)(ranges, *(own.parts[k] for k in sources)))
        return cut


def count_rows(tables: Sequence[Partitions]) -> None:
    """Find the lengths of all these partitions that are not known, in one pass."""
    import dask

    if unknown := [own for own in tables if own.known_lengths is None]:
        found = dask.compute(*([dask.delayed(_length)(p) for p in own.parts] for own in unknown))
        for own, lengths in zip(unknown, found, strict=True):
            own.known_lengths = np.array(lengths, np.intp)


def _length(part: Any) -> int:
    return int(part.shape[0])


def take_rows(values: Any, rows: Indices) -> Any:
    return values.iloc[rows] if hasattr(values, "iloc") else values[rows]


def _joined(ranges: list[tuple[int, int]], *parts: Any) -> Any:
    pieces = [np.asarray(part)[first:end] for (first, end), part in zip(ranges, parts, strict=True)]
    return np.concatenate(pieces) if pieces else np.zeros(0)


def unequal_lengths(name: str, n_rows: int, length: int) -> ValueError:
    return ValueError(f"X and {name} have inconsistent numbers of samples: {n_rows} and {length}.")


def run_on_parts(
    function: Callable[..., Any],
    shared: tuple[Any, ...],
    parts: Iterator[tuple[Any, ...]],
    combine: Callable[[Any, Any], Any] | None = None,
) -> Any:
    """Call ``function(*shared, *part)`` for each part, and return the list of the results.

    With `combine`, they are reduced to one on the workers, in order. Every task can be run again
    from its source, so a worker that dies costs only time.
    """
    import cloudpickle  # Dask requires it
    import dask

    # Unpickled by us, the arrays are aligned in memory, which Dask does not promise.
    call = dask.delayed(cloudpickle.dumps((function, shared)))
    results = [dask.delayed(_run)(call, *part) for part in parts]
    while combine and len(results) > 1:
        runs = slices(len(results), FAN_IN)
        results = [dask.delayed(reduce)(combine, results[run]) for run in runs]
    found = dask.compute(*results)
    return found[0] if combine else list(found)


def _run(call: bytes, *part: Any) -> Any:
    function, shared = pickle.loads(call)
    return function(*shared, *part)


def in_memory(values: Any) -> Any:
    """Compute a vector, if it is partitioned."""
    return values.compute() if is_partitioned(values) else values


def gathered(X: Any, reason: str) -> Any:
    """Bring a partitioned X into memory, after a warning that gives the `reason` and its size."""
    if not is_partitioned(X):
        return X
    shape = int(Partitions.of(X).starts[-1]), X.shape[1] if X.ndim == 2 else 1
    megabytes = shape[0] * shape[1] * (X.dtype.itemsize if hasattr(type(X), "chunks") else 8) / 1e6
    warn(
        f"X is gathered into this process's memory, because {reason}. It has {shape[0]:,} rows and "
        f"{shape[1]:,} columns, which take about {megabytes:,.1f} MB as numbers."
    )
    return X.compute()
