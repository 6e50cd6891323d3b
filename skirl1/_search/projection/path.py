"""The path of projected models, kept within `max_features`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._fitting.setup import Candidate, Setup
from ..._input.parameters.solver import PLAIN_DESCENT
from ..._solver.arrays import Floats, Indices, Mask
from ..._solver.driver import JointSolver
from ..search import Refit
from .quadratic import INTERCEPT, Quadratic
from .thin_levels import thin_categories, with_credibility


class Plan(NamedTuple):
    """The path that all the rows and every fold project their own average on."""

    candidate: Candidate
    alphas: Floats
    max_features: int | None


def projected_path(setup: Setup, quadratic: Quadratic, plan: Plan, explores: bool) -> Refit:
    """Fit a model at each alpha. The intercepts are still those of the average.

    Once a model would have too many features, the last one that fits is filled up to the limit.
    The rest of the path keeps to its columns, and only shrinks them less and less. The
    thin levels of a category could then fit what is left out, so they get only their credibility.
    """
    if plan.max_features is None:
        return _path(setup, quadratic, plan, explores)
    first, is_kept = _within_limit(setup, quadratic, plan, explores)
    if is_kept is not None and (categories := thin_categories(setup, quadratic)):
        projected = _unpenalised(setup, quadratic, is_kept)
        quadratic = with_credibility(setup, quadratic, categories, projected)
        first, is_kept = _within_limit(setup, quadratic, plan, explores)
    if is_kept is None:
        return first
    rest = plan._replace(alphas=plan.alphas[len(first.points) :])
    points = _path(setup, quadratic.restricted(is_kept), rest, explores).points
    return Refit(first.points + points, first.history)


def _path(
    setup: Setup, quadratic: Quadratic, plan: Plan, explores: bool, most_keys: int | None = None
) -> Refit:
    solver = quadratic.solver(setup, plan.candidate.p, explores)
    points = quadratic.as_models(setup, solver.path(plan.alphas, most_keys))
    return Refit(points, solver.history.as_arrays() if solver.history else None)


def _within_limit(
    setup: Setup, quadratic: Quadratic, plan: Plan, explores: bool
) -> tuple[Refit, Mask | None]:
    """Return the path up to the limit and, if that cuts it short, mark the keys for the rest."""
    assert plan.max_features is not None
    room = Room(setup, quadratic, plan.max_features)
    points, history = _path(
        setup, quadratic.restricted(room.can_fit), plan, explores, room.most_keys
    )
    path = Refit(points := setup.data.up_to_size(points, plan.max_features), history)
    if len(points) == len(plan.alphas):
        return path, None
    return path, room.filled(points[-1].keys if points else np.zeros(0, np.intp))


class Room:
    """What fits in `max_features`. A unit is a group, or else an input column, whole.

    `can_fit` marks the keys whose unit fits beside the unpenalised ones. No model within the limit
    has more than `most_keys` coefficients.
    """

    def __init__(self, setup: Setup, quadratic: Quadratic, max_features: int) -> None:
        self._setup, self._quadratic, self._limit = setup, quadratic, max_features
        problem, keys, groups = setup.problem, quadratic.keys, setup.data.input_groups
        features, is_slope = problem.features_of(keys), keys != INTERCEPT
        # Each key has two inputs, which differ only in a pair. An intercept is a unit of no size.
        inputs = np.array([setup.data.owners[features], setup.data.partners[features]])
        labels = np.where(is_slope, inputs if groups is None else groups[inputs], -1)
        self._units = np.unique(labels, return_inverse=True)[1].reshape(2, -1)
        firsts = np.unique(inputs[:, is_slope], return_index=True)[1]
        self._sizes = np.bincount(
            self._units[:, is_slope].ravel()[firsts], minlength=self._units.max() + 1
        )
        self._is_free = self._units_of(~is_slope | (problem.factors[features] == 0))
        self.can_fit = self._keys_of(self._is_free | self._fits_beside(self._is_free))
        counts = np.sort(np.bincount(inputs[0, is_slope]))[::-1]
        self.most_keys = int(counts[:max_features].sum() + np.sum(~is_slope))

    def _units_of(self, is_used: Mask) -> Mask:
        return np.bincount(self._units[:, is_used].ravel(), minlength=len(self._sizes)) > 0

    def _keys_of(self, is_taken: Mask) -> Mask:
        return np.asarray(is_taken[self._units].all(axis=0))

    def _fits_beside(self, is_taken: Mask) -> Mask:
        return ~is_taken & (self._sizes <= self._limit - self._sizes[is_taken].sum())

    def filled(self, keys: Indices) -> Mask:
        """Add units to those of `keys`, the most useful first, for as long as any fits.

        Features of equal strength enter a path together, and a group may be too large. So this is
        orthogonal matching pursuit (Pati, Rezaiifar and Krishnaprasad, 1993).
        """
        is_taken = self._is_free | self._units_of(np.isin(self._quadratic.keys, keys))
        whole = self._quadratic.solver(self._setup, None).problem
        variances = np.where(whole.design.variance > 0, whole.design.variance, np.inf)
        while (fits := self._fits_beside(is_taken)).any():
            coef = _unpenalised(self._setup, self._quadratic, self._keys_of(is_taken))
            raw = whole.raw(whole.point(coef[None], whole.empty.intercept))
            gradient = whole.design.correlate(whole.loss.value_and_derivatives(raw)[1])[0]
            gradient = whole.allowed_part(gradient)
            # A product helps the unit that it still lacks.
            first, second = self._units
            lacking = np.where(is_taken[first], second, first)
            is_enough = (first == second) | is_taken[first] | is_taken[second]
            gains = fits * np.bincount(lacking, is_enough * gradient**2 / variances, len(fits))
            if not gains.any():
                break
            is_taken[gains.argmax()] = True
        return self._keys_of(is_taken)


def _unpenalised(setup: Setup, quadratic: Quadratic, is_kept: Mask) -> Floats:
    """Return a coefficient for each key, from the closest model that uses only those marked."""
    solver, coef = quadratic.restricted(is_kept).solver(setup, None), np.zeros(len(is_kept))
    settings = replace(PLAIN_DESCENT, checkpoint=solver.settings.checkpoint)
    point = JointSolver(solver.problem, settings, None).fit(0.0, None)
    coef[np.flatnonzero(is_kept | (quadratic.keys == INTERCEPT))[point.keys]] = point.values
    return coef
