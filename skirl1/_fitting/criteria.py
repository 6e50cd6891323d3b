"""Information criteria along a path: AIC, BIC, and the extended BIC of Chen and Chen (2008)."""

from math import log
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._likelihoods import Huber, Poisson
from .._solver.arrays import Floats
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
    """Of a non-empty list of points."""

    def __init__(self, setup: Setup, points: list[Point]) -> None:
        self._setup, self._points, problem = setup, points, setup.problem
        self._likelihood, self._loss = setup.targets.likelihood, problem.loss
        self._losses = np.array([[point.loss] for point in points])
        if isinstance(self._likelihood, Huber) and problem.loss.n_outputs > 1:
            self._losses = self._losses_by_target()
        self._sizes = np.array([point.n_features for point in points])
        n_intercepts = problem.fit_intercept * (problem.loss.n_outputs - problem.loss.is_coupled)
        self._n_parameters = np.array([point.size for point in points]) + n_intercepts
        if setup.data.encoding.categories and (
            problem.fit_intercept or problem.loss.ignores_shifts
        ):
            # A category's dummies sum to one, so one of them is no parameter.
            firsts, d = [own[0] for own in setup.data.encoding.level_columns()], setup.X.shape[1]
            self._n_parameters -= [np.isin(point.keys % d, firsts).sum() for point in points]

    def _losses_by_target(self) -> Floats:
        targets = self._setup.targets
        losses = [part.loss(targets.sample_weight)[0] for part in targets.separated()]
        return np.array(
            [
                [
                    loss.value_and_derivatives(own[None])[0]
                    for loss, own in zip(losses, raw, strict=True)
                ]
                for raw in map(self._setup.problem.raw, self._points)
            ]
        )

    def columns(self, dispersion: Floats) -> dict[str, Floats]:
        setup, loss, used = self._setup, self._loss, self._sizes
        options, d = setup.targets.options, max(setup.problem.design.n_usable, 1)
        loglik = self._likelihood.log_likelihood(loss, self._losses, dispersion, setup.y, **options)
        freedom = self._n_parameters + self._likelihood.n_nuisance
        bic = np.log(setup.sample_size) * freedom - 2 * loglik
        log_n_models = gammaln(d + 1) - gammaln(used + 1) - gammaln(d - used + 1)
        aic, ebic = 2 * freedom - 2 * loglik, bic + 2 * log_n_models
        return {"loglik": loglik, "aic": aic, "bic": bic, "ebic": ebic}

    def reference(self) -> Reference:
        """The model that EBIC chooses under the dispersion of that very model.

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
        if not self._likelihood.has_dispersion:
            return np.ones(1)
        raw, n_parameters = (
            setup.problem.raw(self._points[i]),
            self._n_parameters[i] // loss.n_outputs,
        )
        return self._likelihood.dispersion(
            loss, raw, n_parameters, setup.y, **setup.targets.options
        )

    def table(self) -> tuple[dict[str, Floats], float]:
        """The criteria, and the true dispersion over the one that they assume."""
        if not isinstance(self._likelihood, Huber | Poisson):
            return self.columns(np.ones(1)), 1.0
        dispersion = self.reference().dispersion
        if isinstance(self._likelihood, Poisson) and are_counts(self._setup.y):
            return self.columns(np.ones(1)), float(dispersion[0])
        return self.columns(dispersion), 1.0


def are_counts(y: Floats) -> bool:
    """Rates and other fractions have no Poisson likelihood of their own."""
    return not (y % 1).any()
