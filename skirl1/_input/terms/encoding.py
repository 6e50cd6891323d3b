"""The terms of all the columns, which turn any table of those into a matrix."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..._solver.arrays import Floats, Indices, Mask, Matrix
from ..messages import column_label, warn
from ..tables.column import BadCell
from ..tables.libraries import column_names
from ..tables.matrix import (
    Table,
    cell_error,
    columns_with_gaps,
    compressed_columns,
    made_finite,
    read_table,
    values_of,
)
from .curve import Curve
from .gaps import warn_of_parted_gaps
from .number import Number
from .pair import Pair
from .term import Term

NAME_IT = "If it is a category, name it in categorical_features."
# The matrix is dense if it is at most so many times as wide as the table with its curves' columns,
# or has at most so many entries (32 MB) and dummies. A Hessian of more is quicker from sparse ones.
DENSE_WIDENING, DENSE_ENTRIES, DENSE_DUMMIES = 2, 2**22, 128


@dataclass(frozen=True)
class Encoding:
    """The terms that turn a table into the matrix that is fitted.

    `terms` go by the position of the input column. One that has none is a plain `Number`, so
    that a wide matrix needs no object for each. If the encoding `imputes`, it allows gaps.

    The columns of the `pairs` come last, and pair k counts as term `n_inputs` + k.
    """

    n_inputs: int
    imputes: bool = False
    terms: dict[int, Term] = field(default_factory=dict)
    pairs: tuple[Pair, ...] = ()

    def __getitem__(self, j: int) -> Term:
        return self.terms.get(j) or Number(inputs=(j,))

    def with_terms(self, terms: dict[int, Term]) -> "Encoding":
        placed = {j: t if t.inputs else replace(t, inputs=(j,)) for j, t in terms.items()}
        return replace(self, terms=dict(sorted((self.terms | placed).items())))

    @cached_property
    def expands(self) -> bool:
        """Whether the encoded columns are other than the input's."""
        terms = self.terms.values()
        return bool(self.pairs) or any(t.is_fenced or list(t.suffixes) != [None] for t in terms)

    @property
    def has_curves(self) -> bool:
        return any(term.is_fenced for term in self.terms.values())

    @property
    def hinged_curves(self) -> dict[int, Curve]:
        """The curves that have knots, by their input column."""
        return {j: t for j, t in self.terms.items() if isinstance(t, Curve) and len(t.knots)}

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Before 0.6, terms did not name their inputs, and there were no pairs."""
        empty = Encoding(state["n_inputs"], state["imputes"], {}, state.get("pairs", ()))
        vars(self).update(vars(empty.with_terms(state["terms"])))

    @cached_property
    def widths(self) -> Indices:
        widths = np.ones(self.n_inputs + len(self.pairs), np.intp)
        widths[self.n_inputs :] = [pair.width for pair in self.pairs]
        widths[list(self.terms)] = [len(term.suffixes) for term in self.terms.values()]
        return widths

    @cached_property
    def starts(self) -> Indices:
        """Each term's first encoded column, and then the number of those."""
        return np.r_[0, self.widths.cumsum()]

    @cached_property
    def column_terms(self) -> Indices:
        """The term of each encoded column."""
        return np.repeat(np.arange(len(self.widths)), self.widths)

    @cached_property
    def owners(self) -> Indices:
        """The input column of each encoded one; of a pair's two, the first."""
        return self._inputs_at(0)

    @cached_property
    def partners(self) -> Indices:
        """The same as `owners`, but a pair's second."""
        return self._inputs_at(1)

    def _inputs_at(self, side: int) -> Indices:
        if not self.pairs:
            return self.column_terms
        inputs = np.r_[np.arange(self.n_inputs), [pair.inputs[side] for pair in self.pairs]]
        return inputs[self.column_terms]

    def inputs_of(self, columns: Indices | Mask) -> Indices:
        """Return the ascending input columns behind these encoded ones."""
        return np.union1d(self.owners[columns], self.partners[columns])

    def pair_columns(self) -> Iterator[tuple[Pair, slice]]:
        """Yield each pair with its run of encoded columns."""
        for k, pair in enumerate(self.pairs, self.n_inputs):
            yield pair, slice(*self.starts[k : k + 2].tolist())

    def with_factor_columns(self, columns: Indices) -> Indices:
        """Add to some encoded columns those that are their factors, and return all ascending."""
        factors = [self.starts[list(pair.inputs), None] + pair.places for pair in self.pairs]
        products = columns[columns >= self.starts[self.n_inputs]] - self.starts[self.n_inputs]
        return np.union1d(columns, np.hstack(factors)[:, products]) if factors else columns

    @property
    def is_group(self) -> Mask:
        """For each input column, whether its encoded ones enter and leave together."""
        is_group = np.zeros(self.n_inputs, bool)
        is_group[list(self.terms)] = [term.is_group for term in self.terms.values()]
        return is_group

    @cached_property
    def is_hinge(self) -> Mask:
        is_hinge = np.zeros(self.starts[-1], bool)
        is_hinge[[self.starts[j] + k for j, term in self.terms.items() for k in term.hinges]] = True
        is_hinge[self.starts[self.n_inputs] :] = True  # each product counts as a term too
        return is_hinge

    @cached_property
    def is_mirrored(self) -> Mask:
        """For each encoded column, whether it is a hinge that its term's other columns give."""
        is_mirrored = np.zeros(self.starts[-1], bool)
        is_mirrored[[self.starts[j] + k for j, t in self.terms.items() for k in t.mirrored]] = True
        return is_mirrored

    @property
    def tails(self) -> list[int]:
        """The encoded columns that follow a curve's values beyond its fences."""
        return [self.starts[j] + term.tail for j, term in self.terms.items() if term.tail]

    @property
    def is_unfenced(self) -> Mask:
        """For each encoded column, whether it is an input's own numbers, however far they lie."""
        is_unfenced, starts = np.ones(self.starts[-1], bool), self.starts
        for j, term in self.terms.items():
            is_unfenced[starts[j] + term.has_slope : starts[j + 1]] = False
        is_unfenced[self.tails], is_unfenced[starts[self.n_inputs] :] = True, False
        return is_unfenced

    @cached_property
    def common_scales(self) -> list[slice]:
        """The runs of encoded columns that are standardised by one number."""
        sharing = (j for j, term in self.terms.items() if term.has_common_scale)
        return [slice(*self.starts[j : j + 2]) for j in sharing]

    def signs(self, directions: Floats) -> Floats:
        """Return the sign of each coefficient, or zero, for effects in these `directions`."""
        signs = directions[self.owners]
        for j, term in self.terms.items():
            signs[self.starts[j] : self.starts[j + 1]] = term.signs(directions[j])
        return signs

    def names(self, inputs: Any) -> NDArray[Any]:
        """Name the encoded columns ``column_suffix``, or ``column=suffix`` if that is ambiguous."""
        names, starts = np.array([str(name) for name in inputs], object)[self.owners], self.starts
        derived = [
            (starts[j] + k, inputs[j], suffix)
            for j, term in self.terms.items()
            for k, suffix in enumerate(term.suffixes)
            if suffix is not None
        ]
        for place, name, suffix in derived:
            names[place] = f"{name}_{suffix}"
        counts = Counter(names if derived else ())
        for place, name, suffix in derived:
            names[place] = f"{name}={suffix}" if counts[names[place]] > 1 else names[place]
        for pair, run in self.pair_columns():
            first, second = names[starts[list(pair.inputs), None] + pair.places]
            names[run] = first + ":" + second
        return names

    def level_columns(self) -> list[list[int]]:
        """Return each set of encoded columns that sum to one, with its reference first."""
        starts = self.starts.tolist()
        return [
            [starts[j] + k for k in places] for j, t in self.terms.items() if (places := t.levels)
        ]

    def table(self, X: Any, for_fit: bool) -> Table:
        categories = {j for j, term in self.terms.items() if term.needs_cells}
        return read_table(
            X, for_fit, categories, {j for j, t in self.terms.items() if t.takes_text}
        )

    def values(self, table: Table, ignored: Mask | None = None, advice: str = "") -> Matrix:
        """Complete the table's numbers with what the terms read. NaN stands for a gap."""
        for j, column in table.unread.items():
            if isinstance(found := self[j].read(column), BadCell):
                error = cell_error(table.given, "X", j, found)
                raise type(error)(f"{error} {advice}") if advice and found.kind else error
            table.numbers[:, j] = found
        return made_finite(table.numbers, table.given, ignored, self.imputes)

    def _not_plain(self, values: Matrix) -> list[int]:
        found = {j for j, term in self.terms.items() if not term.is_plain}
        if self.imputes and len(found) < self.n_inputs:
            found.update(columns_with_gaps(values).tolist())
        return sorted(found)

    def expand(self, values: Matrix) -> Matrix:
        """Return the encoded columns, which are the `values` themselves if no term changes them."""
        if not ((changed := self._not_plain(values)) or self.pairs):
            return values
        starts, is_sparse = self.starts, sparse.issparse(values)
        blocks = self._blocks(sparse.csc_array(values) if is_sparse else values, changed)
        n_dense = self.n_inputs + sum(self.widths[j] - 1 for j in changed if self[j].is_fenced)
        n_dense += starts[-1] - starts[self.n_inputs]
        most = min(DENSE_ENTRIES // max(values.shape[0], 1), n_dense + DENSE_DUMMIES)
        if is_sparse or starts[-1] > max(most, DENSE_WIDENING * n_dense):
            matrix = sparse.csc_array(sparse.hstack(list(map(_as_csc, blocks)), "csc"))
            matrix.data = matrix.data.astype(values.dtype, copy=False)
            return matrix
        matrix, end = np.empty((len(values), starts[-1]), values.dtype, "F"), 0
        for block in blocks:
            first, end = end, end + block.shape[1]
            matrix[:, first:end] = _dense(block)
        return matrix

    def _blocks(self, values: Matrix, changed: list[int]) -> Iterator[Matrix]:
        """Yield the encoded columns in runs, so that only one term's are held beside the matrix."""
        for first, j in zip([-1, *changed], [*changed, self.n_inputs], strict=True):
            if first + 1 < j:
                yield values[:, first + 1 : j]
            if j < self.n_inputs:
                yield self[j].columns(values_of(values, j))
        for pair in self.pairs:
            yield self._products_of(pair, values)

    def _products_of(self, pair: Pair, values: Matrix) -> Floats:
        return pair.columns(
            [self[j] for j in pair.inputs], [values_of(values, j) for j in pair.inputs]
        )

    def products(self, X: Any, coefs: Matrix) -> NDArray[Any]:
        """Return the encoded X times (n_encoded, n_models) `coefs`, which are dense or CSR.

        Only the columns in use are encoded, and only they are warned of.
        """
        values = self.values(table := self.table(X, False))
        changed, is_dense = self._not_plain(values), not sparse.issparse(coefs)
        if is_dense and not (changed or self.pairs):
            return values @ coefs
        is_used = coefs.any(axis=1) if is_dense else np.diff(coefs.indptr) > 0
        used = self.inputs_of(is_used)
        plain = np.setdiff1d(used, changed)
        total = values[:, plain] @ _dense(coefs[self.starts[plain]])
        for j in np.intersect1d(used, changed).astype(np.intp).tolist():
            self.warn_of_new_values(j, table, values, coefs)
            total += self[j].effect(values_of(values, j), self._coefs_of(j, coefs))
        for pair, run in self.pair_columns():
            if is_used[run].any():
                total += self._products_of(pair, values) @ _dense(coefs[run])
        return total

    def _coefs_of(self, j: int, coefs: Matrix) -> Floats:
        return _dense(coefs[self.starts[j] : self.starts[j + 1]])

    def warn_of_new_values(self, j: int, table: Table, values: Matrix, coefs: Matrix) -> None:
        """Warn if input column j has values of a kind that the fit of `coefs` did not see."""
        term, label = self[j], column_label(column_names(table.given), j)
        is_paired = any(
            j in pair.inputs and abs(coefs[run]).sum() for pair, run in self.pair_columns()
        )
        coefs = np.abs(self._coefs_of(j, coefs))
        coefs[0] += is_paired
        if doubt := term.doubt(values_of(values, j), coefs, table.unread.get(j), label):
            warn(doubt)
        if isinstance(term, Number) and term.twins and coefs[-1].any():
            warn_of_parted_gaps(table.given, values, j, term.twins)

    def in_use(self, matrix: Matrix, features: Indices, weights: Floats) -> "Encoding":
        """Let the terms of these encoded columns keep what they need of the training `matrix`."""
        used, starts = self.inputs_of(features).tolist(), self.starts
        used = [j for j in used if self[j].is_fenced or (self.imputes and self[j].has_slope)]
        columns = (matrix[:, starts[j] : starts[j + 1]] for j in used)
        terms = {j: self[j].in_use(c, weights) for j, c in zip(used, columns, strict=True)}
        pairs = tuple(pair.in_use(matrix[:, run], weights) for pair, run in self.pair_columns())
        return replace(self.with_terms(terms), pairs=pairs)


def _dense(matrix: Matrix) -> Floats:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def _as_csc(block: Matrix) -> Matrix:
    """SciPy would go by coordinates, which takes several times as long."""
    if sparse.issparse(block):
        return block
    is_stored = block.T != 0
    rows = np.broadcast_to(np.arange(len(block)), is_stored.shape)[is_stored]
    starts = np.r_[0, is_stored.sum(axis=1).cumsum()]
    return compressed_columns(block.T[is_stored], rows, starts, len(block))
