"""The same model in the columns that tables and plots show: a curve's points, and no hinges."""

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np

from .._input.data import input_names
from .._input.prediction import encoding_of


def input_position(model: Any, column: Any) -> int | None:
    """Find an input column by its name or, if X had no names, by its position."""
    names = [str(name) for name in input_names(vars(model), model.n_features_in_)]
    return next((names.index(own) for own in (str(column), f"x{column}") if own in names), None)


def tabulated(model: Any, reference: Any = None, every_knot: bool = False) -> Any:
    """Return a model that predicts alike, in which a curve that bends is like a category.

    It has a point for each fence, its reference, and each bend in use or else `every_knot`.
    """
    if not (encoding := encoding_of(model)).has_curves:
        return model
    given = reference.items() if isinstance(reference, Mapping) else ()
    references = {input_position(model, column): level for column, level in given}
    coefs = np.atleast_2d(given_coef := model.encoded_coef_).T.astype(np.float64)
    parts, terms, shift = np.split(coefs, encoding.starts[1:-1]), {}, np.zeros(coefs.shape[1])
    # The fitted column behind each new one, and the new ones' spreads where those differ.
    sources, spreads = np.split(np.arange(len(coefs)), encoding.starts[1:-1]), {}
    for j, term in encoding.terms.items():
        if found := term.tabulated(parts[j], every_knot, references.get(j)):
            rest = sources[j][term.hinges.stop :]
            sources[j] = np.r_[sources[j][:1].repeat(len(found.coefs) - len(rest)), rest]
            terms[j], parts[j], spreads[j] = found.term, found.coefs, found.spreads
            shift += found.shift
    twin, origins = copy(model), np.concatenate(sources)
    twin._encoding = new = encoding.with_terms(terms)
    twin._encoded_coef = (
        np.concatenate(parts).T.reshape(*given_coef.shape[:-1], -1).astype(given_coef.dtype)
    )
    twin.intercept_ = model.intercept_ + shift.reshape(np.shape(model.intercept_))
    for name in vars(model).keys() & {"_spreads", "_fold_shares"}:
        values = np.zeros(len(coefs))
        values[vars(model)[name][0]] = vars(model)[name][1]
        vars(twin)[name] = np.arange(len(origins)), values[origins]
    for j, own in spreads.items():
        twin._spreads[1][new.starts[j] : new.starts[j] + len(own)] = own
    ours = encoding.level_columns()
    made = [own for own in getattr(model, "_categories", []) if own not in ours]
    twin._categories = new.level_columns() + [origins.searchsorted(own).tolist() for own in made]
    return twin
