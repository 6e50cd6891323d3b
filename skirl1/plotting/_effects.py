"""What a panel of `CurveDisplay` shows of one input column."""

from typing import Any, NamedTuple

import numpy as np

from .._fitting.summary import categories_of, class_contrasts, coefficient_columns, feature_labels
from .._fitting.tabulated import tabulated
from .._input.prediction import encoding_of
from .._input.tables.matrix import as_cells, values_of
from .._input.tables.names import check_columns
from .._input.tables.rows import RowBlock, Rows
from .._solver.arrays import Floats, scrambled

# So many rows show where the data lie.
SHOWN_ROWS = 20_000


class Effect(NamedTuple):
    """`heights` has shape (n_places, n_outputs), and is zero at the place `reference`.

    A category has `levels`, and its `places` count those. `values` are some rows' own places. `gap`
    is the height of a missing number, if that has its own. `limits` has the places, the lower and
    the upper ends of the intervals.
    """

    name: str
    places: Floats
    heights: Floats
    reference: float
    values: Floats
    levels: list[str] | None = None
    gap: Floats | None = None
    limits: Floats | None = None


def _some_values(block: RowBlock, model: Any, inputs: list[int], share: float) -> list[Floats]:
    encoding = encoding_of(model)
    values = encoding.values(encoding.table(block.X, False))
    is_drawn = scrambled(block.positions, 0) / 2.0**64 < share
    return [np.array([values_of(values, j)[is_drawn] for j in inputs], float)]


def effects_of(
    fitted: Any, X: Any, names: list[str], reference: Any, intervals: Any = None
) -> list[Effect]:
    """Return an effect for each input column in use, the strongest first."""
    model = tabulated(fitted, reference, every_knot=True)
    encoding, rows = encoding_of(model), Rows(X)
    check_columns(model, X if rows.is_partitioned else as_cells(X))
    used = np.unique(encoding.owners[coefficient_columns(model)[1]])
    inputs = used[np.argsort(-fitted.feature_importances_[used], kind="stable")].tolist()
    n_rows = rows.n_rows if rows.is_partitioned else as_cells(X).shape[0]
    if not n_rows:
        raise ValueError("X has no rows.")
    values = np.hstack(rows.total(_some_values, model, inputs, SHOWN_ROWS / n_rows))
    coefs = class_contrasts(model).T
    if coefs.shape[1] > 1 and model._ratio_name:
        coefs = coefs[:, 1:]
    firsts = {encoding.owners[own[0]]: own[0] for own in categories_of(model, reference)}
    effects = []
    for j, own in zip(inputs, values, strict=True):
        term, columns = encoding[j], np.arange(encoding.starts[j], encoding.starts[j + 1])
        ends = np.full((len(columns), 2), np.nan)
        if intervals is not None:
            found = intervals[~intervals.index.duplicated()].reindex(feature_labels(model, columns))
            ends = found[["lower", "upper"]].to_numpy()
        if term.levels:
            effect = _of_levels(term, coefs[columns], firsts[j] - columns[0], own, ends)
        else:
            effect = _of_slope(term, coefs[columns], own, ends)
        if len(columns) > max(len(term.levels), 1) and coefs[columns[-1]].any():
            gap = term.effect(np.array([np.nan]), coefs[columns])[0]
            at = np.nanmin(own) if effect.levels else effect.reference
            effect = effect._replace(gap=gap - term.effect(np.array([at]), coefs[columns])[0])
        effects.append(
            effect._replace(name=names[j], limits=None if intervals is None else effect.limits)
        )
    return effects


def _of_levels(term: Any, coefs: Floats, reference: int, values: Floats, ends: Floats) -> Effect:
    count, ranks = len(term.levels), np.array(term.ranks())
    order, heights = ranks[:count].argsort(), coefs[:count] - coefs[reference]
    if at := term.facts().get("at"):
        return Effect(
            "", np.array(at), heights, at[reference], values, limits=np.c_[at, ends[:count]].T
        )
    places, levels = np.arange(count, dtype=float), [term.suffixes[k] for k in order]
    values = ranks[values[values >= 0].astype(np.intp)]
    limits = np.c_[places, ends[order]].T
    return Effect("", places, heights[order], ranks[reference], values, levels, limits=limits)


def _of_slope(term: Any, coefs: Floats, values: Floats, ends: Floats) -> Effect:
    """A line is drawn against its median, between its fences or else the least and greatest x."""
    known, facts = np.unique(values[~np.isnan(values)]), term.facts()
    known = known if len(known) else np.array([term.median or 0.0])
    low, high = facts.get("lower_fence", known)[0], facts.get("upper_fence", known)[-1]
    is_binary = len(known) == 2 and not term.is_fenced
    middle = low if is_binary else term.median
    middle = np.nanmedian(values) if middle is None else middle
    places = np.unique([low, middle, high])
    limits, is_away = np.zeros((len(places), 2)), places != middle
    limits[is_away] = np.sort(np.outer((places - middle)[is_away], ends[0]), axis=1)
    effect = Effect("", places, np.outer(places - middle, coefs[0]), middle, values)
    if not is_binary:
        return effect._replace(limits=np.c_[places, limits].T)
    levels, codes = [f"{own:g}" for own in places], (values[~np.isnan(values)] == high) * 1.0
    return Effect("", np.arange(2.0), effect.heights, 0, codes, levels, limits=np.c_[:2, limits].T)
