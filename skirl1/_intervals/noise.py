"""The variance of the gradient along one direction, which gives a standard error."""

from dataclasses import replace

import numpy as np

from .._fitting.criteria import are_counts
from .._fitting.false_discoveries import clear_dispersion
from .._fitting.setup import Candidate, Setup
from .._likelihoods import Gaussian, Huber, Poisson, inlier_shares
from .._search.folds import deal
from .._solver.arrays import Floats
from .._solver.kernels.core import Point
from .refit import Refit, unpenalised

N_FOLDS = 5


def held_out_predictions(setup: Setup, candidate: Candidate, alpha: float) -> Floats:
    """Each row's raw prediction from a fit at `alpha` that did not see it.

    A selected model's own residuals are too small, since it was selected for fitting them. But
    shrinkage is no noise, so the folds' features get no penalty if that predicts better.
    """
    weights = setup.targets.sample_weight
    rows, y = np.flatnonzero(weights), setup.y
    # Dealt in the order of y, so that the order of the rows does not matter.
    order = np.lexsort((setup.x_kinds(), y))
    parts = np.empty(len(rows), np.intp)
    kinds = (y[order] > y.min()).astype(np.intp)
    parts[order] = deal(np.arange(len(rows)), kinds, N_FOLDS, np.random.default_rng(0))
    settings = replace(setup.parameters.settings, history=False, restarts=0)
    parameters, raws = replace(setup.parameters, settings=settings), np.empty((2, len(rows)))
    for part in range(parts.max() + 1):
        test, kept = rows[parts == part], weights.copy()
        kept[test] = 0
        setup.targets.check_training_fold(kept, part)
        fold = Setup(parameters, setup.X, setup.data, kept)
        point = fold.solver(candidate).fit(alpha, None)
        raws[:, parts == part] = fold.problem.raws([point, _unshrunk(fold, point)], test)[:, 0]
    return min(raws, key=lambda raw: setup.problem.loss.value_and_derivatives(raw[None])[0])


def _unshrunk(fold: Setup, point: Point) -> Point:
    if not 0 < point.size < fold.problem.design.n_samples / 2:
        return point
    own = unpenalised(fold, fold.problem.design.read(point.keys), fold.parameters.fit_intercept)
    refit = own.solver().fit(0.0, None)
    return Point(point.keys[refit.keys], refit.values, refit.intercept, refit.n_features)


class Noise:
    """`held_out` is None where nothing was selected, and the refit's own residuals serve.

    `slope` is the mean curvature of Huber's loss, and one for every other.
    """

    def __init__(self, setup: Setup, refit: Refit, held_out: Floats | None) -> None:
        self._refit, loss, likelihood = refit, refit.loss, setup.targets.likelihood
        n, k, weights = loss.n_samples, len(refit.columns), loss.weights
        raw, inflation = refit.raw, n / max(n - k, 1)
        if held_out is not None:
            # The error of extrapolating to a row of high leverage is no noise.
            raw, inflation = held_out + refit.leverages() * (refit.raw - held_out), 1.0
        squares = inflation * loss.value_and_derivatives(raw[None])[1][0] ** 2
        self._inflation = max(squares.sum() / ((refit.derivatives**2).sum() + 1e-300), 1.0)
        self.dispersion = self.slope = 1.0
        # Unequal weights may stand for precision, sampling or exposure. Only the sandwich of White
        # (1980) is right for all three. And selection favours columns whose rows are noisy.
        self._needs_sandwich = held_out is not None or bool(np.ptp(weights) > 1e-9 * weights.max())
        if isinstance(likelihood, Gaussian | Huber):
            self.dispersion = float((squares / weights).sum())
        if isinstance(likelihood, Huber):
            delta = setup.targets.options["delta"]
            share = float(inlier_shares((raw - setup.y)[None], weights, delta, 0)[0])
            self.slope = share
            self.dispersion *= (1 + k / n * (1 - share) / share) ** 2  # Huber (1981), section 7.6
        if isinstance(likelihood, Poisson):
            implied = weights * loss.own_curvatures(raw[None])[0]
            self.dispersion = clear_dispersion(squares, implied, are_counts(setup.y))
            self._needs_sandwich |= self.dispersion != 1

    def gradient_variance(self, direction: Floats, curvature: float) -> float:
        variance = self.dispersion * curvature / self._refit.loss.n_samples
        if not self._needs_sandwich:
            return variance
        # The sandwich alone is too small where a few rows decide the effect.
        return max(
            variance, self._inflation * float((self._refit.row_scores(direction) ** 2).sum())
        )
