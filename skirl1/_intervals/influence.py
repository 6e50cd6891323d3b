"""How each row moves the estimates. All that the standard errors need is sums of that.

An estimate's error is about the sum over the rows of a_i d_i, where d_i is the derivative of row
i's loss, and a is the estimate's own direction. The model gives that term the variance
v_i = dispersion w_i I_i a_i^2, with the row's weight w_i and information I_i.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._blocks.basis import Basis, Block
from .._blocks.passes import residual_sums
from .._blocks.rows import Rows, added
from .._likelihoods.base import ResidualSums
from .._solver.arrays import Floats, Indices
from .._solver.kernels.core import Loss


@dataclass(frozen=True)
class ClusterSums:
    """The sums of a d and of v in each cluster, both of shape (n_clusters, n_estimates)."""

    labels: NDArray[Any]
    scores: Floats
    variances: Floats

    @classmethod
    def of(cls, labels: NDArray[Any], scores: Floats, variances: Floats) -> "ClusterSums":
        """Add up the rows that have the same label."""
        distinct, places = np.unique(labels, return_inverse=True)
        adder = sparse.csr_array((np.ones(len(places)), (places, np.arange(len(places)))))
        return cls(distinct, adder @ scores, adder @ variances)

    def __add__(self, other: "ClusterSums") -> "ClusterSums":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return ClusterSums.of(*map(np.concatenate, pairs))


class Influence(Protocol):
    """`classical` is the covariance of the estimates under the model, with a dispersion of one."""

    classical: Floats

    def sandwich(self) -> Floats:
        """Return the covariance by the rows' own residuals (White, 1980)."""

    def chance(self, places: Indices, dispersion: float) -> Floats:
        """Return the standard deviation of these estimates' `sandwich`, if the model is right."""

    def clusters(self) -> ClusterSums | None:
        """Return the sums in each cluster, if there are clusters."""


def _chance_variance(
    directions: Floats, weights: Floats, information: Floats, power: float, dispersion: float
) -> Floats:
    """Return the sum of v^2 (2 + kurtosis), for a variance that is this power of the mean."""
    kurtosis = power * (2 * power - 1) * dispersion * weights / information
    return directions**4 @ ((dispersion * weights * information) ** 2 * (2 + kurtosis))


class RowInfluence:
    """From (n_estimates, n_rows) `directions`, at the predictions `raw` of a loss in memory."""

    def __init__(
        self,
        loss: Loss,
        raw: Floats,
        information: Floats,
        directions: Floats,
        labels: Indices | None,
    ) -> None:
        self._loss, self._raw, self._directions, self._labels = loss, raw, directions, labels
        self._curved = curved = hessian_times(loss, raw, information, directions)
        self._information = information
        self.classical = directions @ curved.T / loss.n_samples

    def _scores(self) -> Floats:
        """For Cox these are the score residuals (Lin and Wei, 1989)."""
        loss: Any = self._loss
        if not loss.n_pooled:
            return self._directions * loss.value_and_derivatives(self._raw)[1]
        scores, events = self._curved.copy(), loss.risk_sets.events
        for own, direction in zip(scores, self._directions, strict=True):
            means = loss.means_at_risk(self._raw, direction).repeat(np.diff(loss.risk_sets.starts))
            own[events] += loss.weights[events] * (means - direction[events])
        return scores

    def sandwich(self) -> Floats:
        return (scores := self._scores()) @ scores.T

    def chance(self, places: Indices, dispersion: float) -> Floats:
        """A model that needs this, and is not the full one, always takes the sandwich."""
        return np.zeros(len(places))

    def clusters(self) -> ClusterSums | None:
        if self._labels is None:
            return None
        # Under Cox's loss a row's value counts by its distance from the mean of those at risk.
        variances = self._loss.weights * self._curved**2 / self._information
        return ClusterSums.of(self._labels, self._scores().T, variances.T)


def hessian_times(loss: Loss, raw: Floats, information: Floats, vectors: Floats) -> Floats:
    """Multiply each vector by the expected Hessian, whose diagonal part is the `information`."""
    return loss.hessian_times(raw, vectors) if loss.n_pooled else information * vectors


class Noise(NamedTuple):
    """X' diag(I) X and X' diag(d^2) X, with the sums that give a dispersion."""

    information: Floats
    squares: Floats
    residuals: ResidualSums


def measure_noise(block: Block, basis: Basis, coef: Floats) -> Noise | None:
    total = None
    for chunk in basis.chunks(block):
        raw = chunk.panel.predict(coef)
        derivatives = chunk.loss.value_and_derivatives(raw)[1][0]
        information = basis.likelihood.information(chunk.loss, raw)[0]
        grams = [
            chunk.panel.gram(chunk.share * own)
            for own in (information, chunk.share * derivatives**2)
        ]
        total = added(
            total, Noise(grams[0], grams[1], residual_sums(chunk, derivatives, information))
        )
    return total


class BlockInfluence:
    """From (n_estimates, n_columns) `directions` in the `basis`, by passes over the rows."""

    def __init__(
        self, rows: Rows, basis: Basis, coef: Floats, noise: Noise, directions: Floats
    ) -> None:
        self._rows, self._model = rows, (basis, coef)
        self._squares, self._directions = noise.squares, directions
        self.classical = directions @ noise.information @ directions.T / rows.census.n_rows

    def sandwich(self) -> Floats:
        return self._directions @ self._squares @ self._directions.T

    def chance(self, places: Indices, dispersion: float) -> Floats:
        directions = self._directions[places]
        return np.sqrt(self._rows.total(_sum_chance, *self._model, directions, dispersion))

    def clusters(self) -> ClusterSums | None:
        if not self._rows.has_labels:
            return None
        return self._rows.total(_sum_clusters, *self._model, self._directions)


def _sum_chance(
    block: Block, basis: Basis, coef: Floats, directions: Floats, dispersion: float
) -> Floats:
    total, likelihood = np.zeros(len(directions)), basis.likelihood
    for chunk in basis.chunks(block, 1, len(directions)):
        information = likelihood.information(chunk.loss, chunk.panel.predict(coef))[0]
        terms = chunk.share * chunk.loss.weights, chunk.share * information
        own = chunk.panel.predict(directions)
        total += _chance_variance(own, *terms, likelihood.variance_power, dispersion)
    return total


def _sum_clusters(
    block: Block, basis: Basis, coef: Floats, directions: Floats
) -> ClusterSums | None:
    assert block.labels is not None
    total = None
    for chunk in basis.chunks(block, 1, len(directions)):
        raw, own = chunk.panel.predict(coef), chunk.share * chunk.panel.predict(directions)
        scores = own * chunk.loss.value_and_derivatives(raw)[1]
        variances = own**2 * (chunk.loss.weights * basis.likelihood.information(chunk.loss, raw))
        total = added(total, ClusterSums.of(block.labels[chunk.rows], scores.T, variances.T))
    return total
