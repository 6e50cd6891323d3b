"""Keep thin levels from taking up what the columns that a projection leaves out would predict.

The mean of that over a level's few rows is chance, and new rows do not share it.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._fitting.setup import Setup
from ..._solver.arrays import Floats, Indices
from ..._solver.objective.design import EPS
from .quadratic import INTERCEPT, Quadratic

# With so many rows, chance gives a level under a fifth of the spread of what is left out. A
# category with no thinner level is left as it is, which saves a second path.
THICK_LEVEL_ROWS = 30
# Dummies are centred if the square of their sum is below this share of the sum of their squares.
CENTRED_ROUNDING = 1e-8


def thin_categories(setup: Setup, quadratic: Quadratic) -> list[Indices]:
    """Return the places among the keys of each category that has three levels or more, and a thin
    one."""
    data, features = setup.data, setup.problem.features_of(quadratic.keys)
    owners = np.where(quadratic.keys == INTERCEPT, -1, data.owners[features])
    is_level = (data.freedoms[features] > 1) & (owners >= 0)
    thin = np.unique(owners[is_level & (data.level_rows[features] < THICK_LEVEL_ROWS)])
    return [np.flatnonzero(is_level & (owners == j)) for j in thin]


def with_credibility(
    setup: Setup, quadratic: Quadratic, categories: list[Indices], projected: Floats
) -> Quadratic:
    """Scale each level's products with the other columns by its credibility.

    That is z = m r / (m r + 1 - r) for a level of m rows (Bühlmann, 1967). r is the share of what
    the `projected` coefficients leave out that the category explains beyond chance. A level then
    gets the average's effect, and z times its rows' mean of what is left out.

    Column j of the root becomes z times itself, and a new row restores its length.
    """
    root, values = quadratic.root, quadratic.values.copy()
    factors, restoring = np.ones((2, len(values)))
    left_out = quadratic.target - root @ projected
    for places in categories:
        levels = Levels(setup, quadratic, places)
        taken_up = levels.columns @ levels.centred((projected - quadratic.values)[places])
        share = levels.explained_share(left_out + taken_up)
        factors[places] = z = levels.n_rows * share / (levels.n_rows * share + 1 - share)
        values[places] = effects = levels.centred(values[places])
        restoring[places] = levels.information * (1 - z**2)
        # With this, to leave the category out costs what it did, even where classes are coupled.
        lost = np.sum((levels.columns @ effects) ** 2 - (levels.columns @ (z * effects)) ** 2)
        if lost > 0 and (restored := restoring[places] @ effects**2):
            restoring[places] *= lost / restored
    places = np.concatenate(categories)
    below = sparse.eye_array(len(values), format="csr")[places] * np.sqrt(restoring)
    if sparse.issparse(root):
        root = sparse.csc_array(sparse.vstack([root * factors, below])).sorted_indices()
    else:
        root = np.vstack([root * factors, below.toarray()])
    return replace(quadratic, root=root, target=root @ values, values=values)


class Levels:
    """The `columns` of the root that belong to one category, for all the outputs.

    Each has its level's `n_rows`, and as `information` its squared length before any centring.
    """

    def __init__(self, setup: Setup, quadratic: Quadratic, places: Indices) -> None:
        keys, self.columns = quadratic.keys[places], quadratic.root[:, places]
        self._outputs = np.unique(setup.data.outputs_of(keys), return_inverse=True)[1]
        self.n_rows = setup.data.level_rows[setup.problem.features_of(keys)]
        squares = np.ravel((self.columns**2).sum(axis=0))
        of_first = self.columns @ (1.0 * (self._outputs == 0))
        is_centred = of_first @ of_first <= CENTRED_ROUNDING * squares.sum()
        self._has_intercept = is_centred or INTERCEPT in quadratic.keys
        totals = np.bincount(self._outputs, self.n_rows)[self._outputs]
        kept_shares = np.maximum(1 - is_centred * self.n_rows / totals, EPS)
        self.information = np.maximum(squares, 1e-300) / kept_shares

    def centred(self, values: Floats) -> Floats:
        """Take off each output's mean effect, if an intercept stands in for it."""
        sums = (np.bincount(self._outputs, self.information * v) for v in (values, 1))
        return values - self._has_intercept * np.divide(*sums)[self._outputs]

    def explained_share(self, residual: Floats) -> float:
        """Return the adjusted R^2 of the levels' means, or zero if that is more."""
        fitted = self.columns @ (self.columns.T @ residual / self.information)
        n_free = len(self.n_rows) - self._has_intercept * (self._outputs.max() + 1)
        chance = n_free / self.n_rows.sum()
        if not fitted.any() or chance >= 1:
            return 0.0
        plain = (fitted @ residual) ** 2 / (fitted @ fitted) / (residual @ residual)
        return float(np.clip((plain - chance) / (1 - chance), 0, 1))
