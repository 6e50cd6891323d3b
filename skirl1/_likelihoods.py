"""What each loss means as a statistical model. The compiled `Loss` only evaluates it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import erf, gammaln, xlogy

from ._solver.arrays import Floats
from ._solver.kernels import core
from ._solver.kernels.core import Loss
from ._solver.objective.problem import Problem
from ._solver.objective.risk_sets import RiskSets

# The median of |x| for a standard normal x.
MEDIAN_OF_NORMAL_SIZE = 0.6745


class Likelihood:
    """`y` and `options` are those of the rows that the `loss` has."""

    score_name: str
    # How many parameters are estimated besides the coefficients and intercepts.
    n_nuisance = 0
    # How features let the coefficients grow without end, if they can.
    separation = ""
    # Below this share of the empty model's loss, a fit has nothing left to learn.
    perfect_share = 1e-18
    # l2s="auto" is this share of the loss's curvature: a lone coefficient shrinks by about that.
    ridge_share = 0.1
    is_sum_over_rows = True
    # Whether the variance of y is estimated, and not implied by its mean.
    has_dispersion = False

    def loss(self, y: NDArray[Any], weights: Floats, **options: Any) -> Loss:
        raise NotImplementedError

    def check_range(self, y: NDArray[Any]) -> None:
        """Raise a ValueError for a target that cannot be fitted."""

    def score_factor(self, loss: Loss) -> float:
        """The default score of cross-validation is this times the loss."""
        return -1.0

    def divergence_loss(self, loss: Loss, raw: Floats) -> Loss:
        """The loss in which other predictions are compared with the predictions `raw`."""
        return loss

    def typical_curvature(self, problem: Problem) -> float:
        return float(problem.empty_curvatures.mean())

    def log_likelihood(
        self, loss: Loss, values: Floats, scale: Floats, y: Any, **options: Any
    ) -> Floats:
        """Of all rows, for (n_models, n_parts) values of the loss and each part's dispersion."""
        return -loss.n_samples * values.sum(axis=1)

    def dispersion(
        self, loss: Loss, raw: Floats, n_parameters: int, y: Any, **options: Any
    ) -> Floats:
        """For each output, the variance of a derivative over its curvature, at a fitted model."""
        return np.ones(1)


def _mean_square_derivative(loss: Loss, raw: Floats, n_parameters: int) -> Floats:
    derivatives = loss.value_and_derivatives(raw)[1]
    freedom = max(1 - n_parameters / loss.n_samples, 1e-30)
    return (derivatives**2 / loss.weights).sum(axis=1) / freedom


class Gaussian(Likelihood):
    score_name = "negative mean squared error"
    n_nuisance = 1
    has_dispersion = True

    def loss(self, y: NDArray[Any], weights: Floats, **options: Any) -> Loss:
        return core.SquaredLoss(y, weights)

    def score_factor(self, loss: Loss) -> float:
        return -2 / loss.n_outputs

    def log_likelihood(
        self, loss: Loss, values: Floats, scale: Floats, y: Any, **options: Any
    ) -> Floats:
        """At each model's own best variance, which the targets share."""
        variances = np.maximum(2 * values.sum(axis=1) / loss.n_outputs, 1e-300)
        return -0.5 * loss.n_samples * loss.n_outputs * (np.log(2 * np.pi * variances) + 1)

    def dispersion(
        self, loss: Loss, raw: Floats, n_parameters: int, y: Any, **options: Any
    ) -> Floats:
        return _mean_square_derivative(loss, raw, n_parameters)


class Huber(Likelihood):
    score_name = "negative Huber loss"
    n_nuisance = 1
    has_dispersion = True

    def loss(self, y: NDArray[Any], weights: Floats, **options: Any) -> Loss:
        return core.HuberLoss(y, weights, **options)

    def score_factor(self, loss: Loss) -> float:
        return -1 / loss.n_outputs

    def divergence_loss(self, loss: Loss, raw: Floats) -> Loss:
        """Squared error, which Huber's loss is in expectation: predictions have no outliers."""
        return core.SquaredLoss(raw.T, loss.weights)

    def typical_curvature(self, problem: Problem) -> float:
        """That of the rows within delta: few at the empty model, but most at a good one."""
        return 1.0

    def log_likelihood(
        self, loss: Loss, values: Floats, scale: Floats, y: Any, **options: Any
    ) -> Floats:
        """Of the density proportional to exp(-huber(r) / scale)."""
        k = options["delta"] / np.sqrt(scale)
        mass = np.sqrt(2 * np.pi) * erf(k / np.sqrt(2)) + 2 / k * np.exp(-k * k / 2)
        return -loss.n_samples * (values / scale + np.log(mass * np.sqrt(scale))).sum(axis=1)

    def dispersion(
        self, loss: Loss, raw: Floats, n_parameters: int, y: Any, **options: Any
    ) -> Floats:
        """E[psi^2] / E[psi'], which makes differences of the loss chi-squared (Ronchetti, 1985)."""
        squares = _mean_square_derivative(loss, raw, n_parameters)
        residuals = raw - y.reshape(len(y), -1).T
        shares = inlier_shares(residuals, loss.weights, options["delta"], n_parameters)
        return np.maximum(squares / shares, (1e-16 * options["delta"]) ** 2)


def inlier_shares(residuals: Floats, weights: Floats, delta: Any, n_parameters: int) -> Floats:
    """For each row of `residuals`, the share of the errors that lie within delta.

    A plain count is noisy where delta is small, and a fit draws some residuals to zero. So count
    within a window no narrower than the median error, and scale down as a normal density would.
    """
    sizes = np.abs(residuals) / np.sqrt(max(1 - n_parameters / len(weights), 1 / len(weights)))
    medians = np.array([weighted_quantile(own, weights, 0.5) for own in sizes])
    windows, deviations = np.maximum(delta, medians), medians / MEDIAN_OF_NORMAL_SIZE + 1e-150
    narrowing = erf(delta / deviations / np.sqrt(2)) / erf(windows / deviations / np.sqrt(2))
    return (sizes <= windows[:, None]) @ weights * narrowing


def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    """As for repeated rows: between two values that divide the weight exactly, their mean."""
    order = values.argsort()
    totals = weights[order].cumsum()
    middle = np.searchsorted(totals, totals[-1] * share * np.array([1 - 1e-12, 1 + 1e-12]))
    return float(values[order[middle]].mean())


class Logistic(Likelihood):
    score_name = "negative log loss"
    separation = "some features tell classes apart without error"
    perfect_share = 1e-3  # as in glmnet

    def loss(self, y: NDArray[Any], weights: Floats, **options: Any) -> Loss:
        if options["n_classes"] == 2:
            return core.BinomialLoss(y, weights)
        return core.MultinomialLoss(y, weights, options["n_classes"])


class Poisson(Likelihood):
    score_name = "negative Poisson deviance"
    separation = "some features mark out rows whose counts are all zero"
    has_dispersion = True

    def loss(self, y: NDArray[Any], weights: Floats, **options: Any) -> Loss:
        return core.PoissonLoss(y, weights, **options)

    def check_range(self, y: NDArray[Any]) -> None:
        if (y < 0).any():
            raise ValueError(f"y must hold counts, but one value is negative: {y.min():g}.")
        if not y.any():
            raise ValueError("Every count in y is zero, so there is no rate to fit.")

    def score_factor(self, loss: Loss) -> float:
        return -2.0

    def log_likelihood(
        self, loss: Loss, values: Floats, scale: Floats, y: Any, **options: Any
    ) -> Floats:
        """Of y / scale as counts: a quasi-likelihood, unless the scale is one."""
        counts = y / scale[0]
        saturated = loss.weights @ (xlogy(counts, counts) - counts - gammaln(counts + 1))
        return loss.n_samples * (saturated - values[:, 0] / scale[0])

    def dispersion(
        self, loss: Loss, raw: Floats, n_parameters: int, y: Any, **options: Any
    ) -> Floats:
        """Of the sum of the weighted derivatives, so it allows for any variance of y."""
        derivatives, curvatures = loss.value_and_derivatives(raw)[1], loss.own_curvatures(raw)
        freedom = max(1 - n_parameters / loss.n_samples, 1e-30) / loss.n_samples
        ratio = (derivatives**2).sum(axis=1) / curvatures.sum() / freedom
        return np.maximum(ratio, 1e-16 * curvatures.sum())


class Cox(Likelihood):
    score_name = "partial log likelihood"
    separation = "some features rank the events ahead of all others at risk without error"
    perfect_share = 1e-3
    # Survival tables have few events for their columns, so their estimates need more shrinkage.
    ridge_share = 0.5
    is_sum_over_rows = False

    def loss(self, y: NDArray[Any], weights: Floats, **options: Any) -> Loss:
        return core.CoxLoss(RiskSets(y, options.get("strata")), weights, options["ties"])

    def check_range(self, y: NDArray[Any]) -> None:
        if (y[:, -2] < 0).any():
            raise ValueError(f"Times must not be negative; the smallest is {y[:, -2].min():g}.")
        if not y[:, -1].any():
            raise ValueError("y has no events: every sample is censored, so nothing can be fitted.")

    def log_likelihood(
        self, loss: Any, values: Floats, scale: Floats, y: Any, **options: Any
    ) -> Floats:
        """With weights whose mean is one: over the events, if the rows are periods."""
        total = y[:, -1].sum() / loss.event_share if y.shape[1] == 3 else loss.n_samples
        return -total * (values[:, 0] + loss.infimum + loss.event_share * np.log(total))
