"""Notice when unshuffled folds differ because the rows are sorted."""

import numpy as np
from scipy.special import chdtri
from scipy.stats import rankdata

from .._fitting.setup import Setup
from .._input.messages import warn
from .._solver.arrays import Floats, Indices
from .folds import Fold

# About the chance that rows in random order get the warning.
FALSE_ALARMS = 1e-5
# With many rows, even a harmless drift is beyond chance. It takes this share of a variance.
LEAST_SHARE = 0.05
# Many small folds leave out so little that the order hardly matters.
MOST_FOLDS = 20


def warn_if_sorted(setup: Setup, folds: list[Fold]) -> None:
    """Warn if a column, or the rank of y, differs between the test folds far beyond chance."""
    design, targets = setup.problem.design, setup.targets
    if not 2 <= len(folds) <= MOST_FOLDS:
        return
    n, rows = design.n_samples, slice(None) if design.rows is None else design.rows
    numbers = np.full(len(targets.y), -1)
    for k, fold in enumerate(folds):
        numbers[fold.test] = k
    numbers = numbers[rows]
    ranks = rankdata(targets.y[rows].reshape(n, -1), axis=0) - (n + 1) / 2
    sums = np.array(
        [
            np.r_[ranks[numbers == k].sum(axis=0), design.correlate(1.0 * (numbers == k)[None])[0]]
            for k in range(len(folds))
        ]
    )
    squares = np.r_[(ranks**2).sum(axis=0), design.squares(np.ones(n))]
    shares = _shares_between(sums, squares, np.bincount(numbers[numbers >= 0], None, len(folds)))
    critical = chdtri(len(folds) - 1, FALSE_ALARMS / (ranks.shape[1] + design.n_usable)) / (n - 1)
    if shares.max() > max(critical, LEAST_SHARE):
        j, names = int(shares.argmax()) - ranks.shape[1], setup.data.names
        what = "y" if j < 0 else f"column {j if names is None else repr(names[j])} of X"
        warn(
            f"The rows seem to be sorted: the folds differ in {what} far beyond chance, which can "
            "spoil the choice of model. A count of folds does not shuffle. Use recommended(), or "
            "cv=KFold(5, shuffle=True) (StratifiedKFold for classes). If the order is meant, as "
            "in a time series, pass the splitter itself as cv."
        )


def _shares_between(sums: Floats, squares: Floats, counts: Indices) -> Floats:
    """Return the share of each variable's variance that lies between the folds."""
    of_mean = sums.sum(axis=0) ** 2 / counts.sum()
    between, total = (1 / np.maximum(counts, 1)) @ sums**2 - of_mean, squares - of_mean
    # Without an intercept a constant column is not centred, and leaves only rounding here.
    return np.divide(between, total, out=np.zeros(len(total)), where=total > 1e-10 * squares)
