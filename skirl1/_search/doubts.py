"""The warnings of a finished search, whichever way its models were fitted."""

import numpy as np

from .._blocks.wild_cells import WildColumn
from .._fitting.mean_prediction import doubts_about_mean
from .._fitting.reports import warn_unconverged
from .._fitting.setup import Setup
from .._input.messages import listed, shown, warn
from .._solver.kernels.core import Point
from .run import Selection

# Skewed columns of real tables have gaps of up to about three ranges. A wild value dominates for
# certain beyond this gap, and otherwise if some fold's loss is so many times the median fold's.
DOMINANT_GAP, DOMINANT_LOSS = 10, 5
# Among more columns than rows, some have such a gap by chance. There a column that is not in use is
# named only beyond this one.
GLARING_GAP = 100


def dominant_columns(selection: Selection) -> list[WildColumn]:
    """Return those of the wild columns whose values would have decided the search."""
    losses = np.abs(selection.table.reported(selection.cell))
    columns = [own for own in selection.wild_columns if own.gap >= DOMINANT_GAP]
    is_extrapolated = not losses.max() <= DOMINANT_LOSS * np.median(losses)
    return columns or selection.wild_columns[: int(is_extrapolated)]


def warn_of_search(setup: Setup, selection: Selection) -> None:
    point = selection.refit.points[selection.cell[1]]
    remark = f"The chosen model {'is not' if point.is_converged else 'is'} one of them."
    mixture = selection.attributes.get("mixture_")
    least_alpha = (mixture["alpha"] if mixture else selection.table.alphas).min()
    warn_unconverged(selection.outcomes, setup, least_alpha, "fits in cross-validation", remark)
    selection.table.warn_of_doubtful_scores()
    doubts = _doubts_about_wild_cells(setup, point, dominant_columns(selection))
    for doubt in selection.doubts + doubts + doubts_about_mean(setup, point):
        warn(doubt)


def _doubts_about_wild_cells(setup: Setup, point: Point, columns: list[WildColumn]) -> list[str]:
    used = setup.problem.features_of(point.keys)
    is_wide = setup.problem.design.n_usable > setup.sample_size
    columns = [
        own
        for own in columns
        if not is_wide or own.column < 0 or own.gap > GLARING_GAP or np.isin(own.column, used)
    ]
    if not columns:
        return []
    first, *others = columns
    names = ["y" if own.column < 0 else setup.data.input_label(own.column) for own in columns]
    where, effect, advice = "y", "the fit", "Correct it or drop the row if it is an error."
    if first.column >= 0:
        where, effect = f"Column {shown(names[0])} of X", "that column's slope"
        advice = "Correct it, make it NaN if it stands for a gap, or set curves=True."
    rows = "one row" if first.count == 1 else f"{first.count} rows"
    return [
        f"{where} has an extreme value, {first.value:g}, which dominates {effect}. But for {rows}, "
        f"it lies between {first.low:g} and {first.high:g}. {advice} Such rows are fitted, and "
        "count in the reported scores, but not in those that chose the model."
        + f" There are also extreme values in {listed(names[1:])}."
        * bool(others)
    ]
