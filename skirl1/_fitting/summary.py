"""The table of `summary()`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pandas import DataFrame


def coefficient_columns(model: Any) -> tuple[NDArray[Any], NDArray[Any], dict[str, NDArray[Any]]]:
    """The rows and features of the non-zero coefficients, strongest first, and their columns.

    A model stored by an early release lacks the spreads and the folds' shares.
    """
    coef = np.atleast_2d(model.coef_)
    rows, features = coef.nonzero()
    columns = {"coef": coef[rows, features]}
    strengths = columns["coef"]
    if hasattr(model, "_spreads"):
        strengths = columns["standardized_coef"] = strengths * _look_up(model._spreads, features)
    if model._ratio_name:
        with np.errstate(over="ignore"):
            columns[model._ratio_name] = np.exp(columns["coef"].astype(np.float64))
    if hasattr(model, "_fold_shares"):
        columns["fold_share"] = _look_up(model._fold_shares, features)
    order = np.argsort(-np.abs(strengths), kind="stable")
    return rows[order], features[order], {name: values[order] for name, values in columns.items()}


def _look_up(stored: tuple[NDArray[Any], NDArray[Any]], features: NDArray[Any]) -> NDArray[Any]:
    known = dict(zip(*stored, strict=True))
    return np.array([known.get(feature, np.nan) for feature in features], float)


def summary_table(model: Any) -> DataFrame:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("summary() needs pandas: pip install pandas") from error
    rows, features, columns = coefficient_columns(model)
    names = model.feature_names_in_[features] if hasattr(model, "feature_names_in_") else features
    index = pd.Index(names, name="feature")
    if (n_rows := len(np.atleast_2d(model.coef_))) > 1:
        kind, labels = model._row_names(n_rows)
        index = pd.MultiIndex.from_arrays([names, labels[rows]], names=["feature", kind])
    return pd.DataFrame(columns, index=index)
