"""What a panel of `CurveDisplay` shows: an effect, where the data lie, and its intervals."""

from typing import Any, NamedTuple

import numpy as np

from .._effects.description import Description, Effect, Levels, NumberEffect, Points, Slope, Surface
from .._effects.tables import against_first_class, lines_of
from .._input.prediction import encoding_of
from .._input.tables.matrix import as_cells, values_of
from .._input.tables.names import check_columns
from .._input.tables.rows import RowBlock, Rows
from .._solver.arrays import Floats, is_drawn

# So many rows show where the data lie.
SHOWN_ROWS = 20_000


class Panel(NamedTuple):
    """One input's effect, as it is drawn.

    `heights` has shape (n_places, n_outputs), and is zero at the place `reference`.

    A category has `levels`, and its `places` count those. `values` are some rows' own places. `gap`
    is the height of a missing number, if that has its own. `limits` has the lower and the upper
    ends of the intervals at the places.
    """

    name: str
    places: Floats
    heights: Floats
    reference: float
    values: Floats
    limits: Floats | None
    levels: list[str] | None = None
    gap: Floats | None = None

    def heights_at(self, places: Floats) -> Floats:
        return np.transpose([np.interp(places, self.places, heights) for heights in self.heights.T])


class PairPanel(NamedTuple):
    """A pair's `surface`, with some rows' `values` of its two inputs, which have `names`."""

    name: str
    names: list[str]
    surface: Surface
    values: Floats


def panels_of(
    model: Any, description: Description, X: Any, intervals: Any = None
) -> list[Panel | PairPanel]:
    """Return a panel for each effect, the strongest first. The `intervals` have its rows."""
    effects, ends = description.strongest_first(), {}
    if intervals is not None:
        rows = (id(line.row) for line in lines_of(model, description.without_pairs()))
        ends = dict(zip(rows, intervals[["lower", "upper"]].to_numpy(), strict=True))
    inputs = sorted({j for effect in effects for j in effect.inputs})
    sample, panels = dict(zip(inputs, _sample(model, X, inputs), strict=True)), list[Any]()
    for effect in effects:
        names, values = [str(description.names[j]) for j in effect.inputs], sample[effect.inputs[0]]
        if isinstance(effect, Surface):
            both = np.array([sample[j] for j in effect.inputs])
            panels.append(PairPanel(":".join(names), names, effect, both))
            continue
        name, known = names[0], [ends[id(row)] for row in effect.rows if id(row) in ends]
        limits = np.transpose(known) if known else None
        panel = _panel(name, effect, values, limits)
        if isinstance(effect, NumberEffect) and effect.gap_row:
            at = np.nanmin(values) if panel.levels else panel.reference
            gap, base = effect.of(np.array([np.nan, at]))
            panel = panel._replace(gap=_shown_outputs(model, gap - base))
        panels.append(panel._replace(heights=_shown_outputs(model, panel.heights)))
    return panels


def _shown_outputs(model: Any, values: Floats) -> Floats:
    has_contrasts = values.shape[-1] > 1 and model._ratio_name
    return against_first_class(model, values)[..., 1:] if has_contrasts else values


def _sample(model: Any, X: Any, inputs: list[int]) -> Floats:
    rows = Rows(X)
    check_columns(model, X if rows.is_partitioned else as_cells(X))
    if not (n_rows := rows.n_rows if rows.is_partitioned else as_cells(X).shape[0]):
        raise ValueError("X has no rows.")
    return np.hstack(rows.total(_some_values, model, inputs, SHOWN_ROWS / n_rows))


def _some_values(block: RowBlock, model: Any, inputs: list[int], share: float) -> list[Floats]:
    encoding = encoding_of(model)
    values = encoding.values(encoding.table(block.X, False))
    rows = is_drawn(block.positions, 0, share)
    return [np.array([values_of(values, j)[rows] for j in inputs], float)]


def _panel(name: str, effect: Effect, values: Floats, limits: Floats | None) -> Panel:
    if isinstance(effect, Points):
        return Panel(name, effect.at, effect.heights, effect.reference, values, limits)
    if isinstance(effect, Slope):
        return _of_slope(name, effect, values, limits)
    assert isinstance(effect, Levels)
    order = [row.place for row in effect.rows]
    ranks, levels = np.argsort(order), [effect.names[k] for k in order]
    places = np.arange(len(order), dtype=np.float64)
    values = places[ranks[values[values >= 0].astype(np.intp)]]
    return Panel(
        name, places, effect.heights[order], ranks[effect.reference], values, limits, levels
    )


def _of_slope(name: str, effect: Slope, values: Floats, limits: Floats | None) -> Panel:
    """Without a reference, a line is drawn against its median. It runs between its fences, or else
    between the least and the greatest x."""
    known = values[~np.isnan(values)]
    known = known if len(known) else np.array([effect.median or 0.0])
    is_fenced = np.isfinite(effect.low)
    low, high = (effect.low, effect.high) if is_fenced else (known.min(), known.max())
    is_binary = (
        len(np.unique(known)) == 2 and not is_fenced and effect.reference in (None, low, high)
    )
    middle = low if is_binary else np.median(known) if effect.median is None else effect.median
    middle = middle if effect.reference is None else effect.reference
    steps = (places := np.unique([low, middle, high])) - middle
    if limits is not None:
        slopes, limits = limits[:, 0], np.zeros((2, len(places)))
        limits[:, steps != 0] = np.sort(np.outer(slopes, steps[steps != 0]), axis=0)
    heights = np.outer(steps, effect.slope)
    if not is_binary:
        return Panel(name, places, heights, middle, values, limits)
    levels = ["False", "True"] if effect.is_boolean else [f"{place:g}" for place in places]
    return Panel(
        name, np.arange(2.0), heights, 1.0 * (middle == high), 1.0 * (known == high), limits, levels
    )
