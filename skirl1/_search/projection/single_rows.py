"""Keep one row from setting an effect, since no fold can both train on that row and test it."""

import numpy as np
from scipy import sparse

from ..._blocks import passes
from ..._blocks.basis import Basis, Block
from ..._blocks.newton import dispersion_at
from ..._blocks.source import Blocks
from ..._fitting.setup import Setup
from ..._solver.arrays import BATCH_ENTRIES, Floats, Indices, Mask, Matrix
from ..._solver.kernels.core import Point
from ..._solver.objective.design import less_shift

# A row that misses by so many standard errors keeps its effect, as a holiday's dummy should. Chance
# does not give that in a table of any size, and one event never does.
CONVINCING_SCORE = 6
# The first look is at up to so many rows. A column's usual value is the median of the first few.
MOST_FIRST_ROWS, VOTING_ROWS = 2**12, 3


def hold_single_rows(setup: Setup, rows: Blocks, model: Point) -> Point:
    """Move each level of one row into the range of its column's other levels.

    A column that sets one row apart, such as a flag or a gap's indicator, so loses its effect. A
    concave penalty hardly shrinks those, and one claim would give a rate ratio of 100.
    The result is the `model` itself if nothing moves.
    """
    problem, coef = setup.problem, setup.problem.dense_coef(model)
    has_intercept = problem.fit_intercept or problem.loss.ignores_shifts
    inside, is_level = _within_other_levels(setup, coef)
    moved = np.flatnonzero((inside != coef).any(axis=0) & (problem.factors > 0))
    if not len(moved) or not len(moved := _of_one_row(setup, rows, moved, is_level[moved])):
        return model
    held = coef.copy()
    held[:, moved] = inside[:, moved]
    with np.errstate(all="ignore"):  # the quadratic of a tall search may have misled the model
        before, dispersion = _score_and_dispersion(setup, rows, model)
        after, _ = _score_and_dispersion(setup, rows, problem.point(held, model.intercept))
        # The change of a coefficient times that of its score is the square of a z statistic.
        squares = ((held - coef) * (after - before) / dispersion[:, None]).sum(axis=0)
    is_held = (squares < CONVINCING_SCORE**2) & (held != coef).any(axis=0)
    held = np.where(is_held, held, coef)
    for levels in setup.data.categories:
        # Two equal levels are no effect, but they would still count as a feature.
        if len(levels) == 2 and is_held[levels].any() and has_intercept:
            held[:, levels] = 0
    return problem.point(held, model.intercept) if is_held.any() else model


def _within_other_levels(setup: Setup, coef: Floats) -> tuple[Floats, Mask]:
    """Return each coefficient as it would be held, and mark those of a category's levels.

    The other members of a group stay, since a group enters and leaves as one.
    """
    groups, scales = setup.data.groups, setup.problem.design.multiplier
    inside = coef * (groups is not None and np.bincount(groups)[groups] > 1)
    is_level = np.zeros(len(scales), bool)
    for listed in setup.data.categories:
        levels = np.array(listed)[scales[listed] > 0]
        if len(levels) > 1 and (effects := coef[:, levels] * scales[levels]).any():
            outputs, order = np.arange(len(coef)), effects.argsort(axis=1)
            for end, beside in (order[:, 0], order[:, 1]), (order[:, -1], order[:, -2]):
                inside[outputs, levels[end]] = effects[outputs, beside] / scales[levels[end]]
            is_level[levels] = True
    return inside, is_level


def _of_one_row(setup: Setup, rows: Blocks, columns: Indices, is_level: Mask) -> Indices:
    """Return the `columns` in which just one row has other than the usual value."""
    X, first = setup.X, np.flatnonzero(setup.weights)
    first = first[: np.clip(BATCH_ENTRIES // len(columns), VOTING_ROWS, MOST_FIRST_ROWS)]
    few = X[:, columns][first].toarray() if sparse.issparse(X) else X[np.ix_(first, columns)]
    usual = np.where(is_level, 0, np.median(few[:VOTING_ROWS], axis=0))
    may_be = (few != usual).sum(axis=0) <= 1
    if not may_be.any():
        return columns[:0]
    return columns[may_be][rows.total(_count_unusual, columns[may_be], usual[may_be]) == 1]


def _count_unusual(block: Block, columns: Indices, usual: Floats) -> Floats:
    X: Matrix = block.X[:, columns]
    is_unusual = less_shift(X, usual) != 0 if sparse.issparse(X) else usual != X
    return is_unusual.T @ (1.0 * (block.weights > 0))


def _score_and_dispersion(setup: Setup, rows: Blocks, model: Point) -> tuple[Floats, Floats]:
    """Return the (n_outputs, n_features) gradient of the loss as a sum over all the rows, and the
    dispersion, which may be one for each output."""
    problem, likelihood = setup.problem, setup.targets.likelihood
    if rows.is_partitioned:
        basis = Basis.of(setup, rows.census.total_weight, problem.fit_intercept)
        found = rows.total(passes.expand, basis, basis.coef_of(problem, model), 1, False)
        score = np.zeros((basis.n_outputs, problem.design.n_features))
        score[:, basis.features] = found.gradients[0, basis.is_slope].reshape(len(score), -1)
        return rows.census.n_rows * score, np.array([dispersion_at(likelihood, found)])
    raw, count = problem.raw(model), likelihood.n_terms(problem.loss, setup.y)
    score = count * problem.design.correlate(problem.loss.value_and_derivatives(raw)[1])
    return score, likelihood.dispersion(problem.loss, raw, 0, setup.y, **setup.targets.options)
