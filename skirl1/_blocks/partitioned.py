"""The partitions of a Dask array or data frame as blocks, which stay on the workers."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import is_classifier

from .._fitting.setup import Setup, WholeTable
from .._fitting.threads import one_blas_thread
from .._input.data import Data
from .._input.encoding.encoding import Encoding
from .._input.encoding.learn import lists_columns, named_positions
from .._input.encoding.levels import text_of
from .._input.encoding.reading import read_coded
from .._input.groups import read_row_labels
from .._input.matrix import well_laid_out
from .._input.names import feature_names
from .._input.parameters import Parameters
from .._input.partitions import Partitions, count_rows, is_partitioned, run_on_parts
from .._input.tables import column_names
from .._input.targets import Targets
from .._input.vectors import ignored_rows, read_weights
from .._input.warn import collected_warnings
from .._solver.arrays import Floats, Indices, Matrix
from .._solver.kernels.core import dense_moments, sparse_moments
from .basis import Block
from .rows import Census, Pass, Rows, added
from .sample import Sample, Sampler, sample_of

# Weights are equal if their variance is below this share of their mean square, which is rounding.
UNEQUAL_WEIGHTS = 1e-9
# Up to so many groups are listed, so that they can be dealt evenly. More are even by chance.
MOST_LISTED_GROUPS = 10_000
# From the rows' positions and their hashed groups, if any, to the labels of a block.
Labeller = Callable[[Indices, NDArray[np.uint64] | None], NDArray[Any] | None]


@contextmanager
def rows_numbered(positions: Indices) -> Iterator[None]:
    """Make an error about a row of a part give that row's position in the whole table."""
    try:
        yield
    except ValueError as error:
        word = "at position" if "(at position " in str(error) else "row"

        def renumbered(found: re.Match[str]) -> str:
            row = int(found[1])
            return f"{word} {positions[row] if row < len(positions) else row}"

        raise ValueError(re.sub(rf"\b{word} (\d+)", renumbered, str(error))) from None


@dataclass(frozen=True)
class Reader:
    """Turns a partition into a block, by the encoding and the `targets` of the sample."""

    encoding: Encoding
    targets: Targets
    labeller: Labeller | None = None

    def read(
        self, first: int, X: Any, y: Any, weights: Any, offset: Any, groups: Any
    ) -> tuple[Block, Targets] | None:
        """Return None for a partition with no row that has weight."""
        n_rows, ignored = X.shape[0], ignored_rows(weights)
        if ignored is not None and ignored.all():
            return None
        positions, y = first + np.arange(n_rows), y[:, 0] if y.shape[1:] == (1,) else y
        # The sample has given the warnings that there are.
        with rows_numbered(positions), collected_warnings():
            matrix = self.encoding.expand(read_coded(self.encoding, X, False, ignored))
            targets = self.targets.of_other_rows(y, weights, n_rows, offset)
            hashes = None if groups is None else _hashed(groups, n_rows, ignored)
        matrix = well_laid_out(sparse.csr_array(matrix) if sparse.issparse(matrix) else matrix)
        weights = targets.sample_weight * targets.class_factors(targets.sample_weight)
        labels = self.labeller(positions, hashes) if self.labeller else None
        return Block(matrix, targets.y, weights, targets.per_row.get("offset"), labels), targets


def hash_of(label: Any) -> int:
    """Hash a label by its text, which is the same in every partition and process."""
    return int.from_bytes(blake2b(str(text_of(label)).encode(), digest_size=8).digest(), "little")


def _hashed(groups: Any, n_rows: int, ignored: Any) -> NDArray[np.uint64]:
    labels, places = read_row_labels(groups, "groups", n_rows, ignored, warns=False)
    return np.array([hash_of(label) for label in labels.tolist()], np.uint64)[places]


def _on_block(reader: Reader, function: Pass, arguments: tuple[Any, ...], *part: Any) -> Any:
    with one_blas_thread():
        found = reader.read(*part)
        return None if found is None else function(found[0], *arguments)


@dataclass(frozen=True)
class FewGroups:
    """The sorted hashes of the groups, or None once there are too many to list."""

    hashes: NDArray[np.uint64] | None

    @classmethod
    def of(cls, hashes: NDArray[np.uint64]) -> "FewGroups":
        return cls(distinct if len(distinct := np.unique(hashes)) <= MOST_LISTED_GROUPS else None)

    def __add__(self, other: "FewGroups") -> "FewGroups":
        if self.hashes is None or other.hashes is None:
            return FewGroups(None)
        return FewGroups.of(np.concatenate([self.hashes, other.hashes]))


def group_of(positions: Indices, hashes: NDArray[np.uint64] | None) -> NDArray[Any] | None:
    """Label each row with its group, if there are groups."""
    return hashes


class Tally(NamedTuple):
    """Sums over the rows that have weight. The weights here are over their `unit`.

    `deviations` has the weighted sums of X less the `pivot`, and of the square of that.
    """

    n_rows: int
    weight: float
    weight_squares: float
    given_weight: float
    n_fractional_weights: int
    kinds: Indices
    kind_weights: Floats
    deviations: Floats
    groups: FewGroups | None


def _tally(reader: Reader, pivot: Floats, unit: float, *part: Any) -> Tally | None:
    if (found := reader.read(*part)) is None:
        return None
    (X, _, weights, _, hashes), targets = found
    weights, given = weights / unit, targets.sample_weight
    if sparse.issparse(X):
        means, variances = sparse_moments(sparse.csc_array(X), weights / (weights.sum() or 1))
        deviations = weights.sum() * np.array([means - pivot, variances + (means - pivot) ** 2])
    else:
        deviations = dense_moments(X, None, weights, pivot)
    kinds = np.array([own & (weights > 0) for own in targets.kinds().values()]).reshape(
        -1, len(weights)
    )
    return Tally(
        int(np.count_nonzero(weights)),
        float(weights.sum()),
        float(weights @ weights),
        float(given.sum()),
        int(np.sum(given != np.floor(given))),
        kinds.sum(axis=1),
        kinds @ given,
        deviations,
        None if hashes is None else FewGroups.of(hashes[weights > 0]),
    )


class PartitionedRows(Rows):
    """`setup` is that of a sample, with the columns centred and scaled as in the whole table."""

    is_partitioned = True

    def __init__(self, X: Any, y: Any, sample_weight: Any, offset: Any, groups: Any) -> None:
        given = {"y": y, "sample_weight": sample_weight, "offset": offset, "groups": groups}
        given = {name: Partitions.of(v) if is_partitioned(v) else v for name, v in given.items()}
        self._X, self._target_names, table = X, feature_names(y), Partitions.of(X)
        count_rows([table, *(own for own in given.values() if isinstance(own, Partitions))])
        vectors = [table.alike(name, values) for name, values in given.items()]
        starts, self.n_positions = table.starts.tolist(), int(table.starts[-1])
        parts = zip(starts, starts[1:], table.parts, *vectors, strict=False)
        self._parts = [(first, *rest) for first, end, *rest in parts if first < end]
        if not self._parts:
            raise ValueError("X has no rows.")
        self.has_labels = False

    def read_sample(self, estimator: Any, encoding: Encoding | None) -> tuple[Matrix, Data]:
        """Make one pass for a sample, and read it as the estimator would read a whole table."""
        given = estimator.categorical_features
        is_listed = lists_columns(given)
        named = named_positions(given, column_names(self._X), self._X.shape[1]) if is_listed else ()
        sampler = Sampler(self.n_positions, frozenset(named), is_classifier(estimator))
        sample = run_on_parts(sample_of, (sampler,), (own[:-1] for own in self._parts), added)
        if sample is None:
            raise ValueError("sample_weight is zero for every sample.")
        self._sample: Sample = sample
        return self._read(estimator, encoding)

    def _read(self, estimator: Any, encoding: Encoding | None) -> tuple[Matrix, Data]:
        sample = self._sample
        y, weights, offset = sample.vectors
        with rows_numbered(sample.positions):
            weights = read_weights(weights, len(y)) * sample.sampler.stands_for(sample.positions)
            return estimator._read(sample.X, y, weights, offset=offset, encoding=encoding)

    def measure(self, estimator: Any, parameters: Parameters, X: Matrix, data: Data) -> Setup:
        """Make one pass for the columns' moments, and return the setup of the sample X."""
        targets, rows = data.targets, sparse.csr_array(X)
        pivot, unit = rows[[0]].toarray()[0].astype(np.float64), float(targets.sample_weight.min())
        class_weight = getattr(targets, "class_weight", None)
        if isinstance(class_weight, str):  # "balanced", which needs the whole table's classes
            plain = replace(targets, class_weight=None)  # type: ignore[call-arg]
            totals = self._tally(Reader(data.encoding, plain), pivot, unit).kind_weights
            class_weight = dict(
                zip(targets.attributes()["classes_"].tolist(), totals.mean() / totals, strict=True)
            )
            targets = replace(targets, class_weight=class_weight)  # type: ignore[call-arg]
        tally = self._tally(Reader(data.encoding, targets, group_of), pivot, unit)
        self.listed_groups = tally.groups.hashes if tally.groups else None
        shifts, squares = tally.deviations / tally.weight
        # The sample has each column's extremes, so it shows exactly which are constant.
        varies = (rows.max(axis=0) - rows.min(axis=0)).toarray().ravel() > 0
        moments = np.array([pivot + shifts, varies * np.maximum(squares - shifts**2, 0)])
        with collected_warnings():  # which were given the first time
            data = self._read(estimator, data.encoding.with_shares(moments[0]))[1]
        if targets.y.ndim == 2:
            targets = replace(targets, names=self._target_names)
        data, self._reader = replace(data, targets=targets), Reader(data.encoding, targets)
        is_whole = tally.given_weight > tally.n_rows and not tally.n_fractional_weights
        self.census = Census(
            tally.n_rows,
            tally.weight * unit,
            dict(zip(targets.kinds(), tally.kinds.tolist(), strict=True)),
            tally.n_rows * tally.weight_squares > (1 + UNEQUAL_WEIGHTS) * tally.weight**2,
            tally.given_weight * is_whole,
        )
        return Setup(parameters, X, data, whole=WholeTable(tally.n_rows, moments))

    def _tally(self, reader: Reader, pivot: Floats, unit: float) -> Tally:
        return run_on_parts(_tally, (reader, pivot, unit), iter(self._parts), added)

    def label_by(self, labeller: Labeller) -> None:
        self._reader, self.has_labels = replace(self._reader, labeller=labeller), True

    def total(self, function: Pass, *arguments: Any) -> Any:
        return run_on_parts(
            _on_block, (self._reader, function, arguments), iter(self._parts), added
        )
