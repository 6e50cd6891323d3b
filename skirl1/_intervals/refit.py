"""The unpenalised fit on the selected columns, and the loss's curvature there."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._fitting.setup import Setup
from .._input.data import Data
from .._input.encoding.encoding import Encoding
from .._input.parameters import PLAIN_DESCENT
from .._likelihoods import Huber
from .._solver.arrays import Floats, Indices
from .._solver.kernels.core import Status
from .._solver.objective.penalties import FAMILIES

# Newton's step follows the refit, so this tol leaves no error that could show.
REFIT_TOL = 1e-9
# Cox's Hessian comes from central differences of this size, which are right to nine digits.
DIFFERENCE_STEP = 1e-4
# Flatter directions of the Hessian, as among duplicated columns, get this share of the steepest.
LEAST_EIGENVALUE = 1e-14


def unpenalised(setup: Setup, columns: Floats, has_intercept: bool) -> Setup:
    """The setup's rows and targets, with these rows of `columns` as X, and no penalty."""
    parameters = replace(
        setup.parameters,
        family=FAMILIES["l1"],
        p=None,
        l2=0.0,
        positive=False,
        fit_intercept=has_intercept,
        standardize=False,
        settings=replace(PLAIN_DESCENT, tol=REFIT_TOL),
    )
    data = Data(setup.targets, Encoding(len(columns), imputes=False), np.zeros(len(columns)))
    return Setup(parameters, setup.problem.design.on_all_rows(columns).T, data, setup.weights)


class Refit:
    """`columns` has a row for each of the `features`, and then one of ones for an intercept.

    Huber's curvature is taken to be one for every row; its true mean divides the results later.
    """

    def __init__(self, setup: Setup, features: Indices, has_intercept: bool) -> None:
        self.features, self.loss = features, setup.problem.loss
        self.columns = setup.problem.design.read(features)
        self._fit(setup, has_intercept)
        self.derivatives = self.loss.value_and_derivatives(self.raw[None])[1][0]
        self.curvatures = self.loss.own_curvatures(self.raw[None])[0]
        if isinstance(setup.targets.likelihood, Huber):
            self.curvatures = self.loss.weights
        if has_intercept:
            self.columns = np.vstack([self.columns, np.ones(len(self.raw))])
        self.curved_columns = self.hessian_times(self.columns)
        self._invert(self.columns @ self.curved_columns.T)

    def _fit(self, setup: Setup, has_intercept: bool) -> None:
        own = unpenalised(setup, self.columns, has_intercept)
        point = own.solver().fit(0.0, None)
        if point.status is Status.SATURATED:
            raise ValueError(
                f"There are no intervals, because of separation: "
                f"{setup.targets.likelihood.separation}, so nothing bounds their effects. "
                "Select fewer features, for example with max_features."
            )
        self.is_separated, self.raw = point.is_separated, own.problem.raw(point)[0]
        self.coef = own.problem.dense_coef(point)[0]

    def _invert(self, hessian: Floats) -> None:
        scales = 1 / np.sqrt(np.maximum(np.diag(hessian), 1e-300))
        values, vectors = np.linalg.eigh(scales[:, None] * hessian * scales)
        values = np.maximum(np.abs(values), LEAST_EIGENVALUE * values[-1])
        # root.T @ root is the inverse.
        self.root = (vectors / np.sqrt(values)).T * scales

    def leverages(self) -> Floats:
        """The share of each row's prediction that it decides itself."""
        return np.minimum(self.curvatures * ((self.root @ self.columns) ** 2).sum(axis=0), 1)

    def hessian_times(self, vectors: Floats) -> Floats:
        if not self.loss.ignores_shifts:
            return self.curvatures * vectors
        return np.array(
            [
                self._derivative(lambda raw: self.loss.value_and_derivatives(raw)[1][0], vector)
                for vector in vectors
            ]
        )

    def _derivative(self, function: Any, vector: Floats) -> Floats:
        step = DIFFERENCE_STEP / (np.abs(vector).max() or 1.0)
        up, down = (function((self.raw + sign * step * vector)[None]) for sign in (1, -1))
        return (up - down) / (2 * step)

    def without_columns(self, vectors: Floats) -> Floats:
        """The residuals of regressing each vector on `columns`, in the Hessian's metric."""
        return vectors - (vectors @ self.curved_columns.T @ self.root.T) @ self.root @ self.columns

    def own_parts(self, places: Indices) -> Floats:
        """The residuals of regressing each of these `columns` on all the others."""
        inverse = self.root.T[places] @ self.root
        return inverse @ self.columns / inverse[np.arange(len(places)), places, None]

    def row_scores(self, vector: Floats) -> Floats:
        """What each row adds to the gradient along `vector`; for Cox, as in Lin and Wei (1989)."""
        loss: Any = self.loss
        if not loss.ignores_shifts:
            return self.derivatives * vector
        scores, events = self.hessian_times(vector[None])[0], loss.risk_sets.events
        means = np.repeat(
            -self._derivative(loss.log_hazards, vector), np.diff(loss.risk_sets.starts)
        )
        scores[events] += loss.weights[events] * (means - vector[events])
        return scores
