"""Build the solver's problem from the checked input."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._input.data import Data
from .._input.messages import shown
from .._input.parameters.checks import LARGEST_NUMBER, check_floats
from .._input.parameters.solver import Parameters
from .._input.targets.base import Targets
from .._solver.arrays import Floats, Indices, Matrix
from .._solver.driver import JointSolver, Solver
from .._solver.kernels.core import Loss, Point
from .._solver.objective.design import Design, Scaling, column_means, make_design
from .._solver.objective.layout import Layout
from .._solver.objective.problem import Problem
from .._solver.separate import SeparateSolver
from .._solver.settings import History


class Candidate(NamedTuple):
    """The penalty, apart from alpha."""

    p: float | None
    l2: float


class WholeTable(NamedTuple):
    """What is known of all the rows of a table of which only a sample is in memory.

    `moments` are the (2, n_features) means and variances.

    Those count the weights of the classes too, and the plain `means` do not.
    """

    n_rows: int
    moments: Floats
    mean_y: float
    means: Floats


class Setup:
    """One problem, for any number of solvers.

    `weights`, if given, replace the sample weights: a fold is X with some of them zero. A `design`
    is that of an earlier setup of the same. If X is only a sample, the columns are centred and
    scaled as those of the `whole` table.
    """

    def __init__(
        self,
        parameters: Parameters,
        X: Matrix,
        data: Data,
        weights: Floats | None = None,
        design: Design | None = None,
        whole: WholeTable | None = None,
    ) -> None:
        self._whole = whole
        self.parameters, self.X, self.data, self.targets = parameters, X, data, data.targets
        self.weights = self.targets.sample_weight if weights is None else weights
        weights = self.weights * self.targets.class_factors(self.weights)
        loss, rows = self.targets.loss(weights)
        # An infinite factor leaves its column out, which makes the factor itself idle.
        left_out = np.isinf(data.factors)
        self._factors = np.where(left_out, 1.0, data.factors)
        centered = parameters.fit_intercept or loss.ignores_shifts
        if design is None:
            moments, common = whole.moments if whole else None, data.encoding.common_scales
            scaling = Scaling(centered, parameters.standardize, left_out, None, moments, common)
            at_risk = loss if self.targets.needs_spread_at_risk(parameters.standardize) else None
            sets = self.targets.compared_sets()
            design = make_design(X, rows, loss.weights, scaling, sets, at_risk)
        self.problem = self._problem(design, loss)
        parts: list[Targets] = [] if parameters.share_features else self.targets.separated()
        self.parts = [self._problem(design, part.loss(weights)[0]) for part in parts]

    def _problem(self, design: Design, loss: Loss) -> Problem:
        given = self.parameters
        layout = Layout(design.n_features, loss.n_outputs, self.data.groups, given.share_features)
        signs = np.zeros(design.n_features) if self.data.signs is None else self.data.signs
        if (in_groups := (signs != 0) & (layout.is_shared | self.data.is_grouped)).any():
            raise ValueError(
                f"Column {shown(self.data.input_label(int(in_groups.argmax())))} is constrained by "
                "positive=True or monotonic_cst, so it cannot be in one of the feature_groups, nor "
                "share_features."
            )
        return Problem(
            design,
            loss,
            layout,
            given.family,
            given.p,
            self._factors,
            given.l2,
            signs,
            given.fit_intercept,
        )

    def solver(self, candidate: Candidate | None = None) -> Solver:
        candidate = candidate or self.candidate
        settings, problem = self.parameters.settings, self.problem.with_penalty(*candidate)
        if problem.design.X.dtype == np.float32 and not settings.published:
            # Leave room for rounding the coefficients.
            settings = replace(settings, tol=0.25 * settings.tol)
        history = History() if settings.history else None
        if self.parts:
            parts = [part.with_penalty(*candidate) for part in self.parts]
            return SeparateSolver(problem, parts, settings, history)
        return JointSolver(problem, settings, history)

    @property
    def candidate(self) -> Candidate:
        return Candidate(self.parameters.p, self.parameters.l2)

    @property
    def y(self) -> Any:
        """Of the rows that have weight."""
        rows = self.problem.design.rows
        return self.targets.y if rows is None else self.targets.y[rows]

    @property
    def n_free_columns(self) -> int:
        """The usable columns, less the mirrored hinges, which the others and the line give."""
        is_usable = self.problem.design.variance > 0
        return int(np.count_nonzero(is_usable & ~self.data.is_mirrored))

    @property
    def mean_y(self) -> float:
        """Of counts or amounts."""
        return self._whole.mean_y if self._whole else float(self.problem.loss.weights @ self.y)

    @property
    def sample_size(self) -> int:
        """The n of the information criteria: the rows that have weight or, where those are periods
        of follow-up, the events (Volinsky and Raftery, 2000)."""
        if self._whole:
            return self._whole.n_rows
        return int(self.y[:, -1].sum()) if self.targets.has_periods else len(self.y)

    def attributes(self, points: list[Point]) -> dict[str, Any]:
        """Return the fitted attributes that describe the data, for these models."""
        encoding, fitted = self.data.encoding, self.data.attributes()
        keys = np.concatenate([np.zeros(0, np.intp), *(point.keys for point in points)])
        used = encoding.with_factor_columns(np.unique(self.problem.features_of(keys)))
        fitted["_means"] = used, self._means()[used]
        if encoding.terms or encoding.imputes or encoding.pairs:
            fitted["_encoding"] = encoding.in_use(self.X, used, self.weights)
        return fitted

    def _means(self) -> Floats:
        """Return the columns' means under the sample weights, without those of the classes."""
        design = self.problem.design
        if self._whole:
            return self._whole.means
        if design.strata is None and not np.ptp(self.targets.class_factors(self.weights)):
            return design.mean
        shares = self.weights / self.weights.max()
        return column_means(self.X, shares / shares.sum())

    def x_kinds(self) -> Indices:
        """Return a number for each row that has weight, shared only by rows with the same X."""
        design = self.problem.design
        usable = np.flatnonzero(design.variance)
        # A mixture with irrational weights tells any two different rows apart.
        mixture = np.cos(usable) / np.sqrt(design.variance[usable])
        prints = design.predict(mixture[None], usable, design.rows)[0]
        if design.stratum_centers is not None:
            centers = design.stratum_centers[:, usable] @ (mixture * design.multiplier[usable])
            prints += (centers - centers[design.strata].mean())[design.strata]
        return np.unique(prints.round(8), return_inverse=True)[1]

    def row_kinds(self) -> Indices:
        """Number the rows that have weight, so that only those with the same X and y share a
        number."""
        kinds = self.x_kinds()
        for column in self.y.reshape(len(kinds), -1).T:
            values, y_kinds = np.unique(column, return_inverse=True)
            kinds = np.unique(kinds * len(values) + y_kinds, return_inverse=True)[1]
        return kinds

    @property
    def coef_shape(self) -> tuple[int, ...]:
        return *self.targets.coef_rows, self.problem.design.n_features

    def point(self, coef: Any, intercept: Any = None) -> Point:
        """Return a model in the user's units as a start; the intercept defaults to the empty
        model's."""
        problem, shape = self.problem, self.coef_shape
        coef = check_floats("coef_init", coef, signed=True)
        if coef.shape != shape and not (coef.shape == shape[1:] and shape[0] == 1):
            raise ValueError(f"coef_init must have shape {shape}; got {coef.shape}.")
        if np.abs(coef).max() > LARGEST_NUMBER:
            raise ValueError(
                f"coef_init is too large: its entries must be within {LARGEST_NUMBER:g}."
            )
        coef = self.targets.from_user(np.atleast_2d(coef))
        coef = np.where(coef * problem.signs < 0, 0, coef)
        design, centered = problem.design, problem.empty.intercept
        if intercept is not None and problem.fit_intercept and not problem.loss.is_quadratic:
            centered = self.targets.from_user(np.atleast_1d(intercept)) + coef @ design.center
        usable = design.multiplier > 0
        scaled = np.divide(coef, design.multiplier, out=np.zeros_like(coef), where=usable)
        return problem.point(scaled, centered)
