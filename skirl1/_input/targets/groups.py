"""Labels that put rows together: Cox's strata, and the groups of cross-validation."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._solver.arrays import Indices, Mask
from .vectors import read_vector, sorted_labels, warn_of_doubtful_labels


def read_row_labels(
    values: Any, name: str, n_samples: int, ignored: Mask | None = None, warns: bool = True
) -> tuple[NDArray[Any], Indices]:
    """Return the sorted labels of the rows that are not `ignored`, and each row's position among
    them."""
    given = read_vector(values, name, ignored)
    if len(given) != n_samples:
        raise ValueError(
            f"{name} must have one label for each of the {n_samples} samples; got {len(given)}."
        )
    if given.dtype.kind in "fmM" and np.isnan(given).any():
        raise ValueError(f"{name} is missing (NaN) in row {np.isnan(given).argmax()}.")
    try:
        labels, positions = sorted_labels(given)
    except TypeError:
        raise ValueError(f"The labels in {name} mix types, such as text and numbers.") from None
    if warns:
        warn_of_doubtful_labels(labels.tolist(), name, name)
    return labels, positions


def group_numbers(groups: Any, n_samples: int, ignored: Mask | None = None) -> Indices:
    return read_row_labels(groups, "groups", n_samples, ignored)[1]


def deal(units: Indices, kinds: Indices, n_parts: int, rng: np.random.Generator) -> Indices:
    """Return each row's part. The units, numbered from 0, are shuffled and dealt out whole, kind by
    kind.

    A unit is of the rarest kind among its rows, so that every part gets its share of those.
    """
    rarity = np.argsort(np.argsort(-np.bincount(kinds), kind="stable"))
    # Small types keep the memory low on a tall table.
    rarity = rarity.astype(np.min_scalar_type(len(rarity)))
    kind_of_unit = np.zeros(units.max() + 1, rarity.dtype)
    np.maximum.at(kind_of_unit, units, rarity[kinds])
    order = rng.permutation(len(kind_of_unit))
    order = order[kind_of_unit[order].argsort(kind="stable")]
    parts = np.empty(len(order), np.min_scalar_type(-n_parts))
    parts[order] = np.resize(np.arange(n_parts, dtype=parts.dtype), len(order))
    return parts[units]
