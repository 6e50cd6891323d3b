"""The rows that tables and plots show of a model: their order, labels and references."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._input.data import input_names
from .._input.messages import listed
from .._input.parameters.checks import check_number
from .._input.prediction import encoding_of
from .._input.tables.column import text_of
from .tabulated import input_position

if TYPE_CHECKING:
    from pandas import DataFrame


RATIO_NAMES = ("odds_ratio", "rate_ratio", "mean_ratio", "hazard_ratio")
FACTS = ("at", "n_rows", "weight", "if_missing", "lower_fence", "upper_fence")


def coefficient_columns(
    model: Any, reference: Any = None
) -> tuple[NDArray[Any], NDArray[Any], dict[str, NDArray[Any]]]:
    """Return the rows and encoded features of the coefficients in use, strongest first, and their
    columns.

    An encoded category has all its levels, together and in their order. A model stored by an early
    release lacks the spreads and the folds' shares.
    """
    coef, encoding = np.atleast_2d(model.encoded_coef_), encoding_of(model)
    is_group, units, ranks = encoding.is_group, *np.tile(np.arange(coef.shape[1]), (2, 1))
    for j, term in encoding.terms.items():
        if term.is_group:
            first = encoding.starts[j]
            units[first + np.array(term.levels, np.intp)] = first
            ranks[first : encoding.starts[j + 1]] = first + np.array(term.ranks())
    rows, features = np.nonzero([np.bincount(units, own != 0, len(units))[units] for own in coef])
    columns = {"coef": coef[rows, features]}
    strengths = columns["coef"]
    if hasattr(model, "_spreads"):
        spreads = np.where(strengths != 0, _look_up(model._spreads, features), 0)
        strengths = columns["standardized_coef"] = strengths * spreads
    references = reference_levels(categories_of(model, reference), features)
    compares = (references >= 0).any() and (model._ratio_name or is_group.any() or reference)
    contrasts = class_contrasts(model)
    differences = contrasts[rows, features] - np.where(
        references < 0, 0, contrasts[rows, references]
    )
    if model._ratio_name:
        with np.errstate(over="ignore"):
            columns[model._ratio_name] = np.exp(differences)
    elif compares:
        columns["difference"] = differences
    if hasattr(model, "_fold_shares"):
        columns["fold_share"] = _look_up(model._fold_shares, features)
    if compares:
        columns["is_reference"] = references == features
    columns |= facts_of(model, features)
    places, norms = rows * len(units) + units[features], np.zeros(coef.size)
    np.hypot.at(norms, places, strengths)
    order = np.lexsort((ranks[features], places, -norms[places]))
    return rows[order], features[order], {name: values[order] for name, values in columns.items()}


def class_contrasts(model: Any) -> NDArray[Any]:
    """Of three or more classes, only the differences between their coefficients mean anything."""
    coef = np.atleast_2d(model.encoded_coef_).astype(np.float64)
    return coef - (coef[0] if len(coef) > 1 and model._ratio_name else 0)


def facts_of(model: Any, features: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Return what their terms say of these encoded columns, with NaN where a term says nothing."""
    encoding, facts = encoding_of(model), dict[str, Any]()
    for j in np.unique(encoding.owners[features]).tolist():
        places = features - encoding.starts[j]
        for name, values in encoding[j].facts().items():
            is_own = (places >= 0) & (places < len(values))
            facts.setdefault(name, np.full(len(features), np.nan))[is_own] = np.take(
                values, places[is_own]
            )
    return {
        name: facts[name] for name in FACTS if name in facts and not np.isnan(facts[name]).all()
    }


def categories_of(model: Any, reference: Any) -> list[list[int]]:
    """Return the encoded columns of each category, with the level that it is compared with
    first."""
    categories = [list(levels) for levels in getattr(model, "_categories", [])]
    if reference is None:
        return categories
    if not isinstance(reference, Mapping):
        raise ValueError(f"reference must be a dict of a level for each column; got {reference!r}.")
    for column, level in reference.items():
        place, places = _find_level(model, categories, column, level)
        if (
            not places
            and (j := input_position(model, column)) is not None
            and encoding_of(model)[j].is_fenced
        ):
            continue  # a curve that does not bend, whose slope needs no reference
        if place is None:
            known = model.encoded_names_[places].tolist()
            advice = (
                f"Its levels are {listed(known, 10)}." if known else "There is no such category."
            )
            raise ValueError(f"reference names the level {level!r} of {column!r}. {advice}")
        levels = next(own for own in categories if place in own)
        levels.insert(0, levels.pop(levels.index(place)))
    return categories


def _find_level(
    model: Any, categories: list[list[int]], column: Any, level: Any
) -> tuple[int | None, list[int]]:
    """Return the encoded column of a level, if there is one, and those of all the column's."""
    encoding, j = encoding_of(model), input_position(model, column)
    if j is not None and (term := encoding[j]).levels:
        first, place = int(encoding.starts[j]), term.place_of(level)
        return None if place is None else first + place, [first + k for k in sorted(term.levels)]
    # Dummies that the user has made are known only by their names.
    names, prefixes = model.encoded_names_, (f"{column}_", f"x{column}_")
    made = set(chain(*categories)) - set(chain(*encoding.level_columns()))
    places = sorted(j for j in made if names[j].startswith(prefixes))
    wanted = [f"{prefix}{text}" for prefix in prefixes for text in (text_of(level), level)]
    return next((j for j in places if names[j] in wanted), None), places


def reference_levels(categories: list[list[int]], features: NDArray[Any]) -> NDArray[np.intp]:
    """Return, for each feature, the first level of its category, or -1 if it is in none."""
    first = {level: levels[0] for levels in categories for level in levels}
    return np.array([first.get(feature, -1) for feature in features.tolist()], np.intp)


def feature_labels(model: Any, features: NDArray[Any]) -> NDArray[Any]:
    """Return what tables call these encoded features: their names, their labels, or their
    positions."""
    if encoding_of(model).expands or hasattr(model, "feature_names_in_"):
        return model.encoded_names_[features]
    return (
        np.array(model._column_labels)[features] if hasattr(model, "_column_labels") else features
    )


def name_the_class(table: DataFrame, model: Any) -> None:
    """Say whose odds a table of two classes shows, since that need not be what the user expects."""
    if len(classes := np.asarray(getattr(model, "classes_", ())).tolist()) == 2:
        table.attrs["class"] = classes[1]
        table.columns.name = f"odds of {classes[1]} against {classes[0]}"


def _look_up(stored: tuple[NDArray[Any], NDArray[Any]], features: NDArray[Any]) -> NDArray[Any]:
    known = dict(zip(*stored, strict=True))
    return np.array([known.get(feature, np.nan) for feature in features], float)


def import_pandas(method: str) -> Any:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError(f"{method}() needs pandas: pip install pandas") from error
    return pd


def units_per_row(
    model: Any, features: NDArray[Any], per: Any
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the number of units that each of these features is shown for, and their labels."""
    units, labels, encoding = (
        np.ones(len(features)),
        feature_labels(model, features),
        encoding_of(model),
    )
    if per is not None and not isinstance(per, Mapping):
        raise ValueError(f"per must be a dict of a number of units for each column; got {per!r}.")
    for column, count in (per or {}).items():
        if (j := input_position(model, column)) is None:
            raise ValueError(f"per names {column!r}, which X does not have among its columns.")
        if encoding[j].is_group:
            raise ValueError(
                f"per names {column!r}, which has no one slope: it is a category, or a curve that "
                "bends. Use reference= to compare its levels or points."
            )
        is_own, labels = features == encoding.starts[j], labels.astype(object)
        units[is_own] = count = check_number(f"per[{column!r}]", count, above=0)
        labels[is_own] = f"{input_names(vars(model), encoding.n_inputs)[j]} (per {count:g})"
    return units, labels
