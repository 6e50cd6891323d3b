"""Read the parameters that say something about each column of X."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Set
from difflib import get_close_matches
from numbers import Integral
from typing import Any

import numpy as np

from ..._solver.arrays import Floats, Indices
from ..messages import column_label, listed, shown, warn
from ..tables.column import BadCell, Column, as_array, is_missing
from ..tables.text import shared_start
from ..targets.vectors import warn_of_doubtful_labels

Names = list[Any] | None
# The columns of each group, by its label.
Members = dict[Hashable, list[int]]

KEEP_NAMES = (
    'Pass X as a DataFrame; in a Pipeline, call set_output(transform="pandas") '
    "so that the names reach this step."
)


def named_positions(given: Any, names: Names, n_columns: int, parameter: str) -> set[int]:
    """Return the columns that a parameter lists.

    A number that labels a column is its name.
    """
    keys = list(given)
    if len(keys) == n_columns and all(isinstance(key, bool | np.bool_) for key in keys):
        return set(np.flatnonzero(keys).tolist())
    found = set()
    for key in keys:
        if names and _is_hashable(key) and key in names:
            found |= {j for j, name in enumerate(names) if name == key}
        elif isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < n_columns:
            found.add(int(key))
        else:
            known = None if isinstance(key, Integral) else names
            raise ValueError(_unknown_names(parameter, [key], known, n_columns))
    return found


def read_penalty_factor(
    value: Any, names: Names, n_features: int, members: Members | None = None
) -> Floats:
    """Return a factor for each column, from zero to infinity. A key may be the label of a group."""
    if value is None:
        return np.ones(n_features)
    if isinstance(value, Mapping) or _factors_go_by_name(value, names, n_features):
        given = _factors_by_position(value, names, n_features, members or {})
        values = np.fromiter((given.get(j, 1.0) for j in range(n_features)), object)
    else:
        values = as_array(value, "penalty_factor")
    if values.shape != (n_features,):
        raise ValueError(
            f"penalty_factor must have one value for each of the {n_features} features, "
            f"or be a dict by column name; got shape {values.shape}."
        )
    factors = Column(values, parses_text=values.dtype == object).numbers
    if isinstance(factors, BadCell):
        j, fault = factors.row, "must hold real numbers only"
    elif np.isnan(factors).any():
        j, fault = int(np.isnan(factors).argmax()), "contains NaN"
    elif (factors < 0).any():
        j, fault = int(factors.argmin()), "must not be negative"
    else:
        return factors
    raise ValueError(
        f"penalty_factor {fault}: it is {shown(values[j])} for column {column_label(names, j)}."
    )


def _factors_by_position(
    value: Any, names: Names, n_features: int, members: Members
) -> dict[int, Any]:
    """A key that could be either names a column, unless that column is in the group."""
    places = {name: j for j, name in enumerate(range(n_features) if names is None else names)}
    pairs = list(value.items())
    of_groups = {
        j: factor
        for key, factor in pairs
        if key in members
        and (key not in places or (isinstance(key, str) and places[key] in members[key]))
        for j in members[key]
    }
    of_columns = [pair for pair in pairs if pair[0] in places or pair[0] not in members]
    return of_groups | _by_position("penalty_factor", of_columns, names, n_features)


def read_feature_groups(value: Any, names: Names, n_features: int) -> Members:
    if value is None:
        return {}
    labels = _group_labels(value, names, n_features)
    for j, label in labels.items():
        if not _is_hashable(label):
            raise ValueError(
                "feature_groups must give each column one label, such as a number or a string; "
                f"column {column_label(names, j)} has {shown(label)}."
            )
        if is_missing(label):
            raise ValueError(
                f"feature_groups has a missing label, {shown(label)}, for column "
                f"{column_label(names, j)}. Give a column that stands alone a label of its own."
            )
    members: Members = {}
    for j, label in labels.items():
        members.setdefault(label, []).append(j)
    warn_of_doubtful_labels(list(members), "feature_groups", "groups")
    return members


def labelled_dummies(categories: list[list[int]], names: Names) -> Members:
    """A category's label is what its columns' names share, without a transformer's prefix."""
    members: Members = {}
    for levels in categories:
        shared = shared_start([str(names[j]) for j in levels]) if names else ""
        label = shared.rpartition("__")[2]
        members[label if label and label not in members else tuple(levels)] = levels
    return members


def number_groups(members: Members, n_features: int) -> Indices | None:
    """Return each column's group, numbered in order of appearance; None if no two columns share
    one."""
    leaders = np.arange(n_features)
    for columns in members.values():
        leaders[columns] = min(columns)
    distinct, groups = np.unique(leaders, return_inverse=True)
    return None if len(distinct) == n_features else groups


def check_group_factors(groups: Indices | None, factors: Floats, names: Names) -> None:
    if groups is None:
        return
    leaders = np.unique(groups, return_index=True)[1][groups]
    differs = factors != factors[leaders]
    if differs.any():
        j = int(differs.argmax())
        first = int(leaders[j])
        raise ValueError(
            "The columns of one group in feature_groups must have the same penalty_factor, but "
            f"column {column_label(names, first)} has {factors[first]} "
            f"and column {column_label(names, j)} has {factors[j]}."
        )


def _series_labels(value: Any) -> list[Any]:
    return list(value.index) if hasattr(value, "iloc") and value.ndim == 1 else []


def _are_names(labels: list[Any] | None) -> bool:
    return any(isinstance(label, str | tuple) for label in labels or ())


def _factors_go_by_name(value: Any, names: Names, n_features: int) -> bool:
    """A full Series whose labels cannot be used as names is read in order, as an array is."""
    labels = _series_labels(value)
    if _are_names(labels):
        if _are_names(names) or len(labels) != n_features:
            return True
        warn(
            "penalty_factor is labelled by name, but X has no column names, so the factors are "
            f"read in order. {KEEP_NAMES} If the order is right, pass penalty_factor as an array."
        )
    elif names and labels != names and set(labels) == set(names):
        warn(
            "penalty_factor is read in order, because its labels are not text, but the columns "
            "of X are in another order. Pass it as a dict to match the labels, or as an array."
        )
    return False


def _group_labels(value: Any, names: Names, n_features: int) -> dict[int, Any]:
    """Return the labels by column position. A column that is left out is its own group."""
    index = _series_labels(value)
    is_labelled = _are_names(index) or (index and names and set(index) == set(names))
    if isinstance(value, Mapping) or is_labelled:
        return _by_position("feature_groups", list(value.items()), names, n_features)
    if callable(value):
        if names is None or not _are_names(names):
            raise ValueError(
                "feature_groups is a function of the column name, but X has no column names. "
                f"{KEEP_NAMES}"
            )
        return {j: label for j, label in enumerate(map(value, names)) if label is not None}
    is_vector = isinstance(value, Iterable) and getattr(value, "ndim", 1) == 1
    if not is_vector or isinstance(value, str | bytes | Set):
        raise ValueError(
            "feature_groups must be 'dummies', a label for each column, a dict or Series by column "
            f"name, or a function of the column name; got {shown(value)}."
        )
    labels = value.to_pylist() if hasattr(type(value), "to_pylist") else list(value)
    if len(labels) != n_features:
        raise ValueError(
            f"feature_groups must have one label for each of the {n_features} features; "
            f"got {len(labels)}."
        )
    return dict(enumerate(labels))


def _by_position(
    parameter: str, pairs: list[tuple[Any, Any]], names: Names, n_features: int
) -> dict[int, Any]:
    """Match (name, value) pairs to the columns. Those of an array are named 0, 1, and so on."""
    keys = [key for key, _ in pairs]
    columns = list(range(n_features)) if names is None else names
    if keys == columns:  # the only safe reading of repeated names
        return {j: value for j, (_, value) in enumerate(pairs)}
    known = set(columns)
    if unknown := [key for key in keys if key not in known]:
        raise ValueError(_unknown_names(parameter, unknown, names, n_features))
    if repeated := [key for key, count in Counter(keys).items() if count > 1]:
        raise ValueError(f"{parameter} names the column {shown(repeated[0])} more than once.")
    given = dict(pairs)
    return {j: given[name] for j, name in enumerate(columns) if name in given}


def _unknown_names(parameter: str, unknown: list[Any], names: Names, n_features: int) -> str:
    first = unknown[0]
    if _are_names(unknown) and not _are_names(names):
        return f"{parameter} names {listed(unknown)}, but X has no column names. {KEEP_NAMES}"
    message = f"{parameter} names {listed(unknown)}, which X does not have among its columns."
    if names is None:
        return f"{message} They are numbered from 0 to {n_features - 1}."
    if isinstance(first, Integral) and _are_names(names):
        return f"{message} Use the columns' names, not their positions."
    texts = [name for name in names if isinstance(name, str)]
    # A ColumnTransformer puts its step's name in front.
    close = [name for name in texts if name.endswith(f"__{first}")]
    close = close or get_close_matches(str(first), texts, n=1)
    return f"{message} Did you mean {shown(close[0])}?" if close else message


def _is_hashable(label: Any) -> bool:
    try:
        hash(label)
    except TypeError:
        return False
    return True
