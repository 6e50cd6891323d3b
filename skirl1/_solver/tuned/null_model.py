"""The model with no penalised feature, and the alpha at which the first one enters it."""

from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices
from ..kernels.first_entry import FirstEntry, critical_alpha, entry_gains
from ..kernels.point import Goal, Point, Status
from ..settings import Budget
from .working_set import WorkingSet

# How many single coefficients or blocks, the best by a rough curvature, are examined exactly.
N_CONTENDERS, N_BLOCK_CONTENDERS = 8, 50


class NullModel:
    """Fits the intercept and the unpenalised features; `working_set` must be empty."""

    def __init__(self, working_set: WorkingSet) -> None:
        problem = self._problem = working_set.problem
        self._working_set, layout = working_set, problem.layout
        self.point, self._raw, self._gradient = (
            problem.empty,
            problem.empty_raw,
            problem.empty_gradient,
        )
        totals = working_set.curvatures
        working_set.space.add(np.flatnonzero(problem.factors == 0))
        if working_set.space.columns.size:
            self._fit_unpenalised()
            totals = problem.loss.own_curvatures(self._raw).sum(axis=1)

        self._factors = layout.of_leaders(problem.factors)
        noise = max(
            min(self.point.residual, 1e-6), min(0.1 * working_set.settings.tol, 1e-7), 1e-15
        )
        is_felt = (np.abs(self._gradient) > noise * problem.units) & (problem.factors > 0)
        gradient = self._gradient * (is_felt & (self.point.status is not Status.SATURATED))
        self._pulls = problem.pulls(gradient)
        curvatures = np.outer(totals, problem.design.variance)
        if layout.has_blocks:
            squares = np.maximum(layout.sums(gradient**2), 1e-300)
            curvatures = layout.sums(curvatures * gradient**2) / squares
        self._curvatures = curvatures.ravel() + problem.l2
        is_plain = problem.loss.is_quadratic and not layout.has_blocks
        self._estimate_is_exact = problem.is_convex or is_plain
        self._estimate = self.entry_alpha(1.0)

    def _fit_unpenalised(self) -> None:
        problem, settings = self._problem, self._working_set.settings
        tol = max(settings.tol, 1e-15)
        goal = Goal(problem.penalty(0.0), tol, tol)
        self.point = self._working_set.descend(self.point, goal, Budget(settings.max_iter))
        self._raw = problem.raw(self.point)
        self._gradient = problem.design.correlate(problem.loss.value_and_derivatives(self._raw)[1])

    def entry_alpha(self, share: float) -> float:
        """An estimate of alpha_max, were every gradient `share` times its size."""
        pulls, trial = self._pulls * share, self._problem.penalty(1.0)
        return critical_alpha(trial, pulls, self._curvatures, self._factors)

    def strongest_effect(self) -> tuple[float, float]:
        """The size of the coefficient that explains most alone, and the curvature along it."""
        curvatures = np.maximum(self._curvatures, 1e-300)
        block = (self._pulls / np.sqrt(curvatures)).argmax()
        if self._pulls[block] == 0:
            return 1.0, 1.0
        return float(self._pulls[block] / curvatures[block]), float(curvatures[block])

    @property
    def alpha_max(self) -> float:
        return self._first_entry[0]

    def is_solution(self, alpha: float) -> bool:
        """Whether alpha >= alpha_max, which is often clear without computing it."""
        bound, problem = self._problem.loss.curvature_bound, self._problem
        if not self._estimate_is_exact and 0 < alpha < self._estimate and bound is not None:
            # A block's curvature is at most the sum of its coefficients'.
            variances = np.tile(problem.design.variance, (problem.loss.n_outputs, 1))
            curvatures = bound * problem.layout.sums(variances) + problem.l2
            if entry_gains(problem.penalty(alpha), self._pulls, curvatures, self._factors).any():
                return False
        return alpha >= self.alpha_max

    def first_entry(self) -> Point:
        """The null model, with the jump that sets alpha_max if a descent might miss it."""
        return self._first_entry[1]

    @cached_property
    def _first_entry(self) -> tuple[float, Point]:
        problem = self._problem
        if self._estimate_is_exact or self._estimate == 0:
            return self._estimate, self.point
        penalised = self._factors > 0
        steepest = float((self._pulls[penalised] / self._factors[penalised]).max())
        # P'(0) is proportional to alpha for every penalty.
        record, entered = steepest / problem.penalty(1.0).slope_at(0), self.point
        space = problem.workspace(self._working_set.monitor)
        examiner = FirstEntry(space, problem, self._raw, self._gradient)
        for block in self._contenders():
            output, group = divmod(int(block), problem.layout.n_groups)
            alpha, jump = examiner.examine(problem.penalty(1.0), group, output, record)
            if jump is not None and alpha > record * (1 + 1e-9):
                record, entered = alpha, self._after(jump)
        return record, entered

    def _contenders(self) -> Indices:
        """The likeliest first."""
        has_blocks = self._problem.layout.has_blocks
        penalty = self._problem.penalty(self.entry_alpha(0.1 if has_blocks else 0.6))
        gains: Floats = entry_gains(penalty, self._pulls, self._curvatures, self._factors)
        found = np.flatnonzero(gains)
        order = np.argsort(-gains[found], kind="stable")
        return found[order[: N_BLOCK_CONTENDERS if has_blocks else N_CONTENDERS]]

    def _after(self, jump: Point) -> Point:
        null = self.point
        keys, values = np.r_[null.keys, jump.keys], np.r_[null.values, jump.values]
        order, n_features = keys.argsort(), null.n_features + jump.n_features
        return Point(keys[order], values[order], null.intercept + jump.intercept, n_features)
