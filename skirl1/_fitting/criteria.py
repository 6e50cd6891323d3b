"""Information criteria along a path: AIC, BIC, and the extended BIC of Chen and Chen (2008)."""

from math import log
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._likelihoods.base import Likelihood
from .._solver.arrays import Floats, Indices
from .._solver.kernels.core import Point
from .setup import Setup


def most_features(n_samples: int, n_features: int) -> int:
    """A wide model can fit its noise so well that no criterion makes up for it. So there only
    models of at most n / log n features compete (Fan and Lv, 2008)."""
    return int(n_samples / log(max(n_samples, 2))) if 2 * n_features > n_samples else n_features


class Reference(NamedTuple):
    """A model that does not fit the noise, and so shows how large that is."""

    point: Point
    dispersion: Floats


class Criteria:
    """The information criteria of the models on a path, of which there is at least one."""

    def __init__(self, setup: Setup, points: list[Point]) -> None:
        self._setup, self._points, problem = setup, points, setup.problem
        self._likelihood, self._loss = setup.targets.likelihood, problem.loss
        self._losses = np.array([[point.loss] for point in points])
        if self._likelihood.has_dispersion_per_target and problem.loss.n_outputs > 1:
            self._losses = self._losses_by_target()
        self._sizes = np.array([point.n_features for point in points])
        self._n_parameters = count_parameters(setup, points)

    def _losses_by_target(self) -> Floats:
        targets = self._setup.targets
        losses = [part.loss(targets.sample_weight)[0] for part in targets.separated()]
        return np.array(
            [
                [
                    loss.value_and_derivatives(of_target[None])[0]
                    for loss, of_target in zip(losses, raw, strict=True)
                ]
                for raw in map(self._setup.problem.raw, self._points)
            ]
        )

    def columns(self, dispersion: Floats) -> dict[str, Floats]:
        setup, loss, likelihood = self._setup, self._loss, self._likelihood
        saturated = likelihood.saturated(loss, dispersion, setup.y, **setup.targets.options)
        loglik = likelihood.log_likelihood(
            likelihood.n_terms(loss, setup.y), loss.n_outputs, self._losses, dispersion, saturated
        )
        return criteria_of(setup, loglik, self._n_parameters, self._sizes)

    def reference(self) -> Reference:
        """Return the model that EBIC chooses under the dispersion of that very model.

        From the smallest model, each choice gives a smaller dispersion and so a larger model.
        """
        design = self._setup.problem.design
        most = max(most_features(self._setup.sample_size, design.n_usable), self._sizes.min())
        competes = (self._sizes <= most) & [not point.is_separated for point in self._points]
        chosen = int(self._sizes.argmin())
        while True:
            dispersion = self.dispersion(chosen)
            better = int(np.where(competes, self.columns(dispersion)["ebic"], np.inf).argmin())
            if better <= chosen:
                return Reference(self._points[chosen], dispersion)
            chosen = better

    def dispersion(self, i: int) -> Floats:
        setup, loss = self._setup, self._loss
        raw, n_parameters = (
            setup.problem.raw(self._points[i]),
            self._n_parameters[i] // loss.n_outputs,
        )
        return self._likelihood.dispersion(
            loss, raw, n_parameters, setup.y, **setup.targets.options
        )

    def table(self) -> tuple[dict[str, Floats], float]:
        """Return the criteria, and the true dispersion over the one that they assume."""
        if self._likelihood.profiles_dispersion or not self._likelihood.has_dispersion:
            return self.columns(np.ones(1)), 1.0
        n_fractions, found = int(np.count_nonzero(self._setup.y % 1)), self.reference().dispersion
        assumed, ratio = assumed_dispersion(self._likelihood, found, n_fractions)
        return self.columns(assumed), ratio


def assumed_dispersion(
    likelihood: Likelihood, found: Floats, n_fractions: float
) -> tuple[Floats, float]:
    """Return the dispersion that the criteria use, and the one `found` over that."""
    if likelihood.fixes_dispersion(n_fractions):
        return np.ones(1), float(found[0])
    return found, 1.0


def count_parameters(setup: Setup, points: list[Point]) -> Indices:
    """Count each model's coefficients and intercepts."""
    problem, encoding = setup.problem, setup.data.encoding
    n_intercepts = problem.fit_intercept * (problem.loss.n_outputs - problem.loss.is_coupled)
    counts = np.array([point.size for point in points]) + n_intercepts
    firsts = [levels[0] for levels in encoding.level_columns()]
    if firsts and problem.is_centred:
        # A category's dummies sum to one, so one of them is no parameter.
        is_first = np.bincount(firsts, minlength=problem.design.n_features)
        counts -= [is_first[problem.features_of(point.keys)].sum() for point in points]
    return counts


def criteria_of(
    setup: Setup, loglik: Floats, n_parameters: Indices, sizes: Indices
) -> dict[str, Floats]:
    """Tabulate the criteria of models with these log likelihoods and numbers of features."""
    freedom = n_parameters + setup.targets.likelihood.estimates_dispersion
    aic, bic = 2 * freedom - 2 * loglik, np.log(setup.sample_size) * freedom - 2 * loglik
    d = max(setup.problem.design.n_usable, 1)
    log_n_models = gammaln(d + 1) - gammaln(sizes + 1) - gammaln(d - sizes + 1)
    return {"loglik": loglik, "aic": aic, "bic": bic, "ebic": bic + 2 * log_n_models}
