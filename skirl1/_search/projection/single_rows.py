"""Keep one row from setting an effect, since no fold can both train on that row and test it.

A concave penalty hardly shrinks what it lets in, so one claim would give a rate ratio of 100.
"""

from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._blocks import passes
from ..._blocks.basis import Basis, Block
from ..._blocks.newton import dispersion_at
from ..._blocks.source import Blocks
from ..._blocks.wild_cells import MOST_COLUMN_SHARE
from ..._fitting.setup import Setup
from ..._solver.arrays import BATCH_ENTRIES, Floats, Indices, Mask, Matrix, added, slices
from ..._solver.kernels.core import Point
from ..._solver.objective.design import less_shift

# A row that misses by so many standard errors keeps its effect, as a holiday's dummy should. Chance
# does not give that in a table of any size, and one ordinary event never does.
CONVINCING_SCORE = 6
# Whether a column is rare is judged on between so many rows.
LEAST_SCREENED_ROWS, MOST_SCREENED_ROWS = 2**7, 2**12
# The other rows' support is rounding if it is below this share of the one row's.
SUPPORT_ROUNDING = 1e-9


class Effects(NamedTuple):
    """A row's effect is the (n_outputs, n_columns) `sizes` times its `columns` less the `usual`."""

    columns: Indices
    usual: Floats
    sizes: Floats


@dataclass(frozen=True)
class Support:
    """How fast each effect lowers the loss of a model without it: in `total`, and at the `most` in
    one row. The total is about z^2 times the dispersion over the number of rows."""

    total: Floats
    most: Floats

    @classmethod
    def of(cls, effects: Effects, X: Matrix, derivatives: Floats, copies: Floats) -> "Support":
        """X has just the effects' columns. A row of several `copies` counts as so many rows."""
        cells = sparse.coo_array(
            less_shift(X, effects.usual) if sparse.issparse(X) else X - effects.usual
        )
        parts = -cells.data * (effects.sizes[:, cells.col] * derivatives[:, cells.row]).sum(axis=0)
        most = np.zeros(X.shape[1])
        np.maximum.at(most, cells.col, parts / np.maximum(copies[cells.row], 1))
        return cls(np.bincount(cells.col, parts, len(most)).astype(float), most)

    def __add__(self, other: "Support") -> "Support":
        return Support(self.total + other.total, np.maximum(self.most, other.most))


def hold_single_rows(setup: Setup, rows: Blocks, model: Point) -> Point:
    """Move a rare level into the range of its column's other levels, if only one row sets it apart.

    A rare flag, or a gap's indicator, so loses its effect. If nothing moves, return the `model`.
    """
    problem, design, coef = setup.problem, setup.problem.design, setup.problem.dense_coef(model)
    inside, is_level = _within_other_levels(setup, coef)
    columns = np.flatnonzero((inside != coef).any(axis=0) & (problem.factors > 0))
    columns, usual = _rare(setup, columns, is_level[columns])
    noise = cache(lambda: _noise(setup, rows, model))
    # Columns may cancel each other in a row. So those that are held must pass by themselves.
    while len(columns):
        held = coef.copy()
        held[:, columns] = inside[:, columns]
        effects = Effects(columns, usual, (coef - held)[:, columns] * design.multiplier[columns])
        # The columns are centred, so the intercept must move for the usual rows to stay.
        intercept = model.intercept + effects.sizes @ (usual - design.center[columns])
        with np.errstate(all="ignore"):  # the quadratic of a tall search may have misled the model
            support = _support(setup, rows, problem.point(held, intercept), effects)
            is_held = (support.most > 0) & (support.total <= (1 + SUPPORT_ROUNDING) * support.most)
            is_held &= is_held.any() and support.total < CONVINCING_SCORE**2 * noise()
        if is_held.all():
            return problem.point(_without_equal_levels(setup, held, columns), intercept)
        columns, usual = columns[is_held], usual[is_held]
    return model


def _without_equal_levels(setup: Setup, coef: Floats, held: Indices) -> Floats:
    """Where one of just two levels is `held`, they have no effect, but would count as a feature."""
    if setup.problem.is_centred:
        for levels in setup.data.categories:
            if len(levels) == 2 and np.isin(levels, held).any():
                coef[:, levels] = 0
    return coef


def _within_other_levels(setup: Setup, coef: Floats) -> tuple[Floats, Mask]:
    """Return each coefficient as it would be held, and mark those of a category's levels.

    The other members of a group stay, since a group enters and leaves as one.
    """
    inside, scales = coef * setup.data.is_grouped, setup.problem.design.multiplier
    is_level = np.zeros(len(scales), bool)
    for listed in setup.data.categories:
        levels = np.array(listed)[scales[listed] > 0]
        if len(levels) > 1 and (effects := coef[:, levels] * scales[levels]).any():
            outputs, order = np.arange(len(coef)), effects.argsort(axis=1)
            for end, beside in (order[:, 0], order[:, 1]), (order[:, -1], order[:, -2]):
                inside[outputs, levels[end]] = effects[outputs, beside] / scales[levels[end]]
            is_level[levels] = True
    return inside, is_level


def _rare(setup: Setup, columns: Indices, is_level: Mask) -> tuple[Indices, Floats]:
    """Return those `columns` that have one value in nearly all rows, and that value."""
    count = np.clip(BATCH_ENTRIES // max(len(columns), 1), LEAST_SCREENED_ROWS, MOST_SCREENED_ROWS)
    X, rows = setup.X, np.flatnonzero(setup.weights)
    rows = rows[:: -(-len(rows) // count)]
    few = X[:, columns][rows].toarray() if sparse.issparse(X) else X[np.ix_(rows, columns)]
    usual = np.where(is_level, 0, np.median(few, axis=0))
    is_rare = (few != usual).sum(axis=0) <= max(MOST_COLUMN_SHARE * len(rows), 1)
    # Without centring, the usual rows would lose their constant.
    is_rare &= (usual == 0) | setup.problem.is_centred
    return columns[is_rare], usual[is_rare]


def _support(setup: Setup, rows: Blocks, model: Point, effects: Effects) -> Support:
    problem, n_subjects = setup.problem, rows.census.n_subjects
    if rows.is_partitioned:
        basis = Basis.of(setup, rows.census.total_weight, problem.fit_intercept)
        coef = basis.coef_of(problem, model)
        found: Support = rows.total(_support_in_block, basis, coef, effects, n_subjects)
        return found
    derivatives = problem.design.on_all_rows(problem.evaluate(model)[1])
    X, columns, copies = setup.X, effects.columns, setup.weights * bool(n_subjects)
    if sparse.issparse(X):
        return Support.of(effects, X[:, columns], derivatives, copies)
    parts = slices(len(X), BATCH_ENTRIES // len(columns))
    return reduce(
        added, (Support.of(effects, X[k, columns], derivatives[:, k], copies[k]) for k in parts)
    )


def _support_in_block(
    block: Block, basis: Basis, coef: Floats, effects: Effects, n_subjects: float
) -> Any:
    X, found = block.X[:, effects.columns], None
    for chunk in basis.chunks(block):
        derivatives = chunk.share * chunk.loss.value_and_derivatives(chunk.panel.predict(coef))[1]
        copies = n_subjects * chunk.share * chunk.loss.weights
        found = added(found, Support.of(effects, X[chunk.rows], derivatives, copies))
    return found


def _noise(setup: Setup, rows: Blocks, model: Point) -> float:
    """Return the dispersion over the number of rows."""
    problem, likelihood = setup.problem, setup.targets.likelihood
    if rows.is_partitioned:
        basis = Basis.of(setup, rows.census.total_weight, problem.fit_intercept)
        found = rows.total(passes.expand, basis, basis.coef_of(problem, model), 1, False)
        return dispersion_at(likelihood, found) / rows.census.n_rows
    given = problem.loss, problem.raw(model), 0, setup.y
    dispersions = likelihood.dispersion(*given, **setup.targets.options)
    return float(dispersions.mean() / likelihood.n_terms(problem.loss, setup.y))
