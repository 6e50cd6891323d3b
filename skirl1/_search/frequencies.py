"""Notice a table of frequencies, whose rows are the cells of a cross-tabulation."""

import numpy as np

from .._fitting.setup import Setup
from .._input.messages import warn
from .._solver.arrays import Indices

# In such a table, at least this share of the subjects have the X of another row.
LEAST_TWIN_SHARE = 0.5


def cells_of_frequency_table(setup: Setup) -> Indices | None:
    """If the weights count subjects, warn, and return a number that rows of the same X share.

    Those rows belong in one fold. A row that is held out takes all the subjects of one outcome with
    it, so its twin would teach the model the opposite.
    """
    weights = setup.targets.sample_weight
    if weights.max() <= 1 or (weights % 1).any():
        return None
    rows = setup.problem.design.rows
    cells, counts = setup.x_kinds(), weights if rows is None else weights[rows]
    share = counts @ (np.bincount(cells)[cells] > 1) / counts.sum()
    if share < LEAST_TWIN_SHARE or setup.row_kinds().max() + 1 < len(cells):
        return None
    warn(
        f"The weights seem to count {counts.sum():.0f} subjects, but cross-validation holds out "
        f"whole rows, and so has only {cells.max() + 1} different ones to judge by. It may miss "
        "real effects. Repeat each row by its count instead, as with frame.loc[frame.index.repeat("
        "counts)]."
    )
    numbers = np.zeros(len(weights), np.intp)
    numbers[slice(None) if rows is None else rows] = cells
    return numbers
