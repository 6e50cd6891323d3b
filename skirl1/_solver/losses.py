"""The data terms, as functions of the raw predictions.

Raw predictions have shape (n_outputs, n_samples), and the sample weights sum to one.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .arrays import Floats, Indices

# Keeps the Hessian invertible where probabilities round to 0 or 1.
LEAST_CURVATURE = 1e-14


class Curvature(NamedTuple):
    """Sample i's Hessian: diag(diagonal[:, i]) - outer(coupling[:, i], coupling[:, i])."""

    diagonal: Floats
    coupling: Floats | None = None

    def times(self, raw: Floats) -> Floats:
        product = self.diagonal * raw
        if self.coupling is not None:
            product -= self.coupling * (self.coupling * raw).sum(axis=0)
        return product

    def total(self) -> Floats:
        """The Hessian of the intercepts."""
        total = np.diag(self.diagonal.sum(axis=1))
        return total if self.coupling is None else total - self.coupling @ self.coupling.T

    def own(self) -> Floats:
        """The diagonal of each sample's Hessian."""
        return self.diagonal if self.coupling is None else self.diagonal - self.coupling**2


class Loss(ABC):
    weights: Floats
    n_outputs = 1
    curvature_bound: float

    @abstractmethod
    def value(self, raw: Floats) -> float: ...

    @abstractmethod
    def gradient(self, raw: Floats) -> Floats: ...

    @abstractmethod
    def curvature(self, raw: Floats) -> Curvature: ...

    @abstractmethod
    def null_intercept(self) -> Floats:
        """The best intercept of a model with no features."""

    def separates(self, raw: Floats) -> bool:
        """Whether scaling up `raw` takes the loss to zero."""
        return False


class SquaredLoss(Loss):
    curvature_bound = 1.0

    def __init__(self, y: Floats, weights: Floats) -> None:
        self.y, self.weights = y, weights

    def value(self, raw: Floats) -> float:
        return 0.5 * float(self.weights @ (raw[0] - self.y) ** 2)

    def gradient(self, raw: Floats) -> Floats:
        return self.weights * (raw - self.y)

    def curvature(self, raw: Floats) -> Curvature:
        return Curvature(self.weights[None])

    def null_intercept(self) -> Floats:
        # Taken from one of its values, the mean of a constant y is exact.
        pivot = self.y[self.weights.argmax()]
        return np.array([pivot + self.weights @ (self.y - pivot)])


class BinomialLoss(Loss):
    curvature_bound = 0.25

    def __init__(self, labels: Indices, weights: Floats) -> None:
        self.signs, self.weights = 2.0 * labels - 1.0, weights

    def value(self, raw: Floats) -> float:
        margin = self.signs * raw[0]
        return float(self.weights @ (np.log1p(np.exp(-np.abs(margin))) - np.minimum(margin, 0)))

    def gradient(self, raw: Floats) -> Floats:
        return -self.weights * self.signs * expit(-self.signs * raw)

    def curvature(self, raw: Floats) -> Curvature:
        odds = np.exp(-np.abs(raw))
        return Curvature(self.weights * np.maximum(odds / (1 + odds) ** 2, LEAST_CURVATURE))

    def null_intercept(self) -> Floats:
        return np.log([self.weights[self.signs > 0].sum() / self.weights[self.signs < 0].sum()])

    def separates(self, raw: Floats) -> bool:
        return bool(np.all((self.signs * raw[0] > 0) | (self.weights == 0)))


class MultinomialLoss(Loss):
    curvature_bound = 0.5

    def __init__(self, labels: Indices, weights: Floats, n_classes: int) -> None:
        self.labels, self.weights, self.n_outputs = labels, weights, n_classes
        self._truth = labels, np.arange(len(labels))

    def value(self, raw: Floats) -> float:
        shifted = raw - raw.max(axis=0)
        return float(self.weights @ (np.log(np.exp(shifted).sum(axis=0)) - shifted[self._truth]))

    def gradient(self, raw: Floats) -> Floats:
        errors = self._probabilities(raw)
        errors[self._truth] -= 1
        return self.weights * errors

    def curvature(self, raw: Floats) -> Curvature:
        probabilities = self._probabilities(raw)
        diagonal = self.weights * (probabilities * (1 + 1e-12) + LEAST_CURVATURE)
        return Curvature(diagonal, np.sqrt(self.weights) * probabilities)

    def null_intercept(self) -> Floats:
        logs = np.log(np.bincount(self.labels, self.weights, self.n_outputs))
        return logs - logs.mean()

    def separates(self, raw: Floats) -> bool:
        return bool(np.all((raw.argmax(axis=0) == self.labels) | (self.weights == 0)))

    @staticmethod
    def _probabilities(raw: Floats) -> Floats:
        odds = np.exp(raw - raw.max(axis=0))
        return odds / odds.sum(axis=0)


def log_loss(labels: Indices, weights: Floats, n_classes: int) -> Loss:
    if n_classes == 2:
        return BinomialLoss(labels, weights)
    return MultinomialLoss(labels, weights, n_classes)
