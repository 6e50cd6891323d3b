"""The table of `summary()`."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._input.data import input_names
from .._input.messages import listed
from .._input.prediction import encoding_of
from .._input.tables.column import text_of

if TYPE_CHECKING:
    from pandas import DataFrame


RATIO_NAMES = ("odds_ratio", "rate_ratio", "mean_ratio", "hazard_ratio")


def coefficient_columns(
    model: Any, reference: Any = None
) -> tuple[NDArray[Any], NDArray[Any], dict[str, NDArray[Any]]]:
    """Return the rows and encoded features of the coefficients in use, strongest first, and their
    columns.

    An encoded category has all its levels, together and in their order. A model stored by an early
    release lacks the spreads and the folds' shares.
    """
    coef, encoding = np.atleast_2d(model.encoded_coef_), encoding_of(model)
    owners, is_group = encoding.owners, encoding.is_group
    units = np.where(is_group[owners], encoding.starts[owners], np.arange(len(owners)))
    rows, features = np.nonzero([np.bincount(units, own != 0, len(units))[units] for own in coef])
    columns = {"coef": coef[rows, features]}
    strengths = columns["coef"]
    if hasattr(model, "_spreads"):
        spreads = np.where(strengths != 0, _look_up(model._spreads, features), 0)
        strengths = columns["standardized_coef"] = strengths * spreads
    references = reference_levels(categories_of(model, reference), features)
    compares = (references >= 0).any() and (model._ratio_name or is_group.any() or reference)
    # Only differences mean anything: between levels of a category, and between classes.
    contrasts = coef.astype(np.float64) - (coef[0] if len(coef) > 1 and model._ratio_name else 0)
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
    places, norms = rows * len(units) + units[features], np.zeros(coef.size)
    np.hypot.at(norms, places, strengths)
    order = np.argsort(-norms[places], kind="stable")
    return rows[order], features[order], {name: values[order] for name, values in columns.items()}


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
    encoding, inputs = encoding_of(model), input_names(vars(model), model.n_features_in_)
    for j, term in encoding.terms.items():
        if term.levels and str(inputs[j]) in (str(column), f"x{column}"):
            first, place = int(encoding.starts[j]), term.place_of(level)
            return None if place is None else first + place, [
                first + k for k in sorted(term.levels)
            ]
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


def summary_table(model: Any, reference: Any) -> DataFrame:
    pd = import_pandas("summary")
    rows, features, columns = coefficient_columns(model, reference)
    names = feature_labels(model, features)
    index = pd.Index(names, name="feature")
    if (n_rows := len(np.atleast_2d(model.encoded_coef_))) > 1:
        kind, labels = model._row_names(n_rows)
        index = pd.MultiIndex.from_arrays([names, labels[rows]], names=["feature", kind])
    table = pd.DataFrame(columns, index=index)
    if n_rows > 1 and model._ratio_name:
        table.columns.name = f"ratios against class {model.classes_[0]}"
    name_the_class(table, model)
    return table
