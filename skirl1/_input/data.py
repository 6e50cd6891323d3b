"""X, the targets and the per-column parameters, read together."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._solver.arrays import Floats, Indices, Mask, Matrix, columns_of
from .._solver.kernels.core import Point, count_labels
from .parameters.curves import read_curves
from .parameters.dummies import find_categories, find_dummies
from .parameters.features import (
    Members,
    check_group_factors,
    labelled_dummies,
    number_groups,
    read_feature_groups,
    read_penalty_factor,
)
from .parameters.signs import read_signs
from .tables.libraries import column_names
from .tables.matrix import as_cells, boolean_columns
from .tables.names import name_attributes
from .tables.rows import Rows
from .targets.base import Targets
from .targets.vectors import ignored_rows
from .terms.category import Category
from .terms.encoding import Encoding
from .terms.learn import learn_encoding, with_curves, with_factors
from .terms.summary import Summary
from .terms.suspect_columns import warn_of_doubtful_columns

# A group enters when its levels' root mean square score is what one column needs, which keeps out a
# category of which few levels matter. By chance, that score is about 1 + (z - 1) / sqrt(levels - 1)
# as often as one column's is z. So a category's penalty is lowered by their ratio, at this z.
ENTRY_SCORE = 2.5
# A column's ten hinges are near copies of its line, so by chance one of them mostly fits a little
# better. With this much more penalty, a straight effect is usually shown straight.
HINGE_FACTOR = 1.25


@dataclass(frozen=True)
class Data:
    """The checked targets, and all that is known of the matrix's columns.

    All but the matrix, which travels alone so that joblib can share it among tasks.

    `factors`, `groups`, `members` and `categories` go by the matrix's columns, which are the
    encoded ones. `input_groups` are the user's groups of the input columns, and `labels` the
    fitted attributes that name those, and list those that held booleans.
    """

    targets: Targets
    encoding: Encoding
    factors: Floats
    groups: Indices | None = None
    members: Members = field(default_factory=dict)
    categories: list[list[int]] = field(default_factory=list)
    input_groups: Indices | None = None
    labels: dict[str, Any] = field(default_factory=dict)
    # The sign that each coefficient must have, or zero. None is for no constraint at all.
    signs: Floats | None = None

    @cached_property
    def owners(self) -> Indices:
        """The input column of each of the matrix's; of a pair's two, the first."""
        return self.encoding.owners

    @cached_property
    def partners(self) -> Indices:
        """The same, but a pair's second."""
        return self.encoding.partners

    @property
    def names(self) -> NDArray[Any] | None:
        """Of the matrix's columns, if they have names."""
        if not self.encoding.expands:
            return self.labels.get("feature_names_in_")
        return self.encoding.names(input_names(self.labels, self.encoding.n_inputs))

    @cached_property
    def freedoms(self) -> Floats:
        """For each of the matrix's columns, its category's levels less one; else one."""
        return _freedoms(self.encoding, self.input_groups)

    @property
    def is_grouped(self) -> Mask | bool:
        """Mark the matrix's columns that share a group with another; False if there are none."""
        return self.groups is not None and np.bincount(self.groups)[self.groups] > 1

    @cached_property
    def level_rows(self) -> Floats:
        """For each of the matrix's columns, its level's weight in average rows; else infinity."""
        rows, starts = np.full(len(self.owners), np.inf), self.encoding.starts
        for j, term in self.encoding.terms.items():
            if isinstance(term, Category) and term.n_rows is not None:
                rows[starts[j] : starts[j + 1]] = term.shares * term.n_rows.sum()
        return rows

    def outputs_of(self, keys: Indices) -> Indices:
        """Return the class or the target that each coefficient belongs to."""
        return keys // len(self.owners)

    def input_label(self, column: int) -> Any:
        """Return the name, or else the position, of the input behind a column of the matrix."""
        labels = self.labels.get("feature_names_in_", self.labels.get("_column_labels"))
        return self.owners[column] if labels is None else labels[self.owners[column]]

    def inputs_of(self, point: Point) -> set[int]:
        """Return the input columns that a model uses."""
        columns = columns_of(point.keys, len(self.owners))
        return {*self.owners[columns].tolist(), *self.partners[columns].tolist()}

    def sizes(self, points: list[Point]) -> Indices:
        """Count the input columns that each model uses: a category counts once."""
        return count_labels(points, self.owners, self.partners)

    def up_to_size(self, points: list[Point], most: int) -> list[Point]:
        """Return the models before the first that uses more input columns than this."""
        return points[: np.argmax(np.append(self.sizes(points) > most, True))]

    def size(self, point: Point) -> int:
        return int(self.sizes([point])[0])

    @cached_property
    def is_hinge(self) -> Mask:
        return self.encoding.is_hinge

    @cached_property
    def is_mirrored(self) -> Mask:
        return self.encoding.is_mirrored

    @cached_property
    def term_numbers(self) -> Indices:
        """A number for each of the matrix's columns: its input's, or its own if it is a hinge."""
        return np.where(
            self.is_hinge, self.encoding.n_inputs + np.arange(len(self.owners)), self.owners
        )

    def most_encoded(self, n_inputs: int | None) -> int | None:
        """Return the most columns of the matrix that a model of so many input columns can have."""
        if n_inputs is None or not self.encoding.expands:
            return n_inputs
        return int(np.sort(np.bincount(self.owners))[::-1][:n_inputs].sum())

    def has_sign(self, j: int) -> bool:
        """Say whether input column j is constrained."""
        return self.signs is not None and bool(self.signs[self.encoding.starts[j]])

    def any_by_input(self, is_marked: Mask) -> Mask:
        """Mark each input column that has a marked column in the matrix."""
        return np.bincount(self.owners, is_marked) > 0

    def attributes(self) -> dict[str, Any]:
        """Return the fitted attributes that describe the data, apart from the encoding."""
        fitted = {"n_features_in_": self.encoding.n_inputs, **self.targets.attributes()}
        if self.groups is not None:
            groups = [
                (str(label), columns) for label, columns in self.members.items() if len(columns) > 1
            ]
            fitted |= {"_groups": groups, "_categories": self.categories}
        return fitted | self.labels


def input_names(fitted: dict[str, Any], n_inputs: int) -> Any:
    """Return the names of the input columns, from a model's attributes; x0, x1, ... if there are
    none."""
    labels = fitted.get("feature_names_in_", fitted.get("_column_labels"))
    is_unnamed = labels is None or list(labels) == list(range(n_inputs))
    return [f"x{j}" for j in range(n_inputs)] if is_unnamed else labels


class Cells(NamedTuple):
    """X, and its `values` as the terms of the `encoding` read them.

    `summary` is None if the encoding is that of an earlier fit. `curves` are those that the user
    has listed, or None if any column may bend.
    """

    X: Any
    encoding: Encoding
    values: Matrix
    summary: Summary | None
    curves: dict[int, Any] | None


def read_cells(
    estimator: Any, rows: Rows, encoding: Encoding | None, whole: Summary | None
) -> Cells:
    """Read X by the `encoding` of an earlier fit, or else learn its categories and gaps.

    If the rows are only a sample, those are learnt from the summary of the `whole` table.
    """
    X, sample_weight = rows.X, rows.vectors["sample_weight"]
    if encoding is None:
        curves = read_curves(estimator, as_cells(X))
        return Cells(X, *learn_encoding(estimator, X, sample_weight, whole), curves)
    return Cells(
        X, encoding, encoding.values(encoding.table(X, True), ignored_rows(sample_weight)), None, {}
    )


class Inputs:
    """The input columns with their groups, penalty factors and signs, ready to be `encoded`."""

    def __init__(self, cells: Cells, targets: Targets, estimator: Any) -> None:
        X, encoding, values, summary, curves = cells
        groups, penalty_factor = estimator.feature_groups, estimator.penalty_factor
        names, n_inputs = column_names(X), values.shape[1]
        if isinstance(groups, str) and groups == "dummies":
            found = find_dummies(values, targets.sample_weight > 0, names, encoding.is_group)
            self._members = labelled_dummies(found, names)
        else:
            self._members = read_feature_groups(groups, names, n_inputs)
        self.factors = read_penalty_factor(penalty_factor, names, n_inputs, self._members)
        self._groups = number_groups(self._members, n_inputs)
        check_group_factors(self._groups, self.factors, names)
        self._labels = name_attributes(X)
        self._labels["_boolean_inputs"] = boolean_columns(X, encoding.is_group)
        categories = np.zeros(n_inputs, bool)
        categories[[j for j, term in encoding.terms.items() if term.needs_cells]] = True
        n_classes = len(targets.attributes().get("classes_", ()))
        self.signs = read_signs(estimator, names, categories, n_classes)
        if summary:
            encoding = with_curves(encoding, curves, values, targets, names)
            encoding = with_factors(
                encoding, summary, self.factors, self.signs, values, targets, names
            )
            has_slope = ~encoding.is_group & np.isfinite(self.factors)
            warn_of_doubtful_columns(X, values, has_slope, summary.n_positions)
        self.values, self.targets, self.encoding = values, targets, encoding

    def encoded(self, encoding: Encoding) -> tuple[Matrix, Data]:
        """Expand the values, and what goes by the input columns."""
        matrix, members, factors = encoding.expand(self.values), self._members, self.factors
        # A tail may rest on one row, which could be separated. So it is penalised even in a free
        # curve.
        free_tails = [k for k in encoding.tails if not factors[encoding.owners[k]]]
        if encoding.expands:
            names = input_names(self._labels, len(factors))
            members = _encoded_members(encoding, members, names, free_tails)
        groups, ours = number_groups(members, matrix.shape[1]), encoding.level_columns()
        has_weight = self.targets.sample_weight > 0
        found = find_categories(matrix, groups, has_weight, {min(levels) for levels in ours})
        roots = np.sqrt(_freedoms(encoding, self._groups))
        factors = np.maximum(factors[encoding.owners], factors[encoding.partners])
        factors *= (roots + ENTRY_SCORE - 1) / (ENTRY_SCORE * roots)
        is_alone = True if groups is None else np.bincount(groups)[groups] == 1
        factors[free_tails] = 1
        # Nor is a product free because both of its columns are.
        factors[(factors == 0) & (encoding.owners != encoding.partners)] = 1
        factors[encoding.is_hinge & is_alone] *= HINGE_FACTOR
        settled = factors, groups, members, ours + found, self._groups, self._labels
        signs = encoding.signs(self.signs) if self.signs.any() else None
        return matrix, Data(self.targets, encoding, *settled, signs)


def _freedoms(encoding: Encoding, input_groups: Indices | None) -> Floats:
    """A category within a group of the user's is penalised as part of that, and so gets one."""
    is_alone = encoding.is_group
    if input_groups is not None:
        is_alone &= np.bincount(input_groups)[input_groups] == 1
    is_alone = np.r_[is_alone, np.zeros(len(encoding.pairs), bool)]
    return np.where(is_alone, np.maximum(encoding.widths - 1.0, 1), 1)[encoding.column_terms]


def _encoded_members(encoding: Encoding, members: Members, names: Any, alone: list[int]) -> Members:
    """Return the user's groups with their encoded columns, but for those that stand `alone`, and a
    group for each other category."""
    starts = encoding.starts.tolist()
    members = {label: columns for label, columns in members.items() if len(columns) > 1}
    grouped = {j for columns in members.values() for j in columns}
    for j in sorted(set(np.flatnonzero(encoding.is_group).tolist()) - grouped):
        members[names[j] if names[j] not in members else (j,)] = [j]
    return {
        label: [k for j in columns for k in range(starts[j], starts[j + 1]) if k not in alone]
        for label, columns in members.items()
    }
