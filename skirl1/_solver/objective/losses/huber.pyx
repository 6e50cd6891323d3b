"""Huber's loss: half the squared error up to `delta`, and linear beyond."""

from libc.math cimport fabs

from ...kernels.buffers cimport floats
from .base cimport Loss, residual_variances

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf

# The linear part has no curvature. It gets this share of the curvature of its quadratic bound,
# so that Newton's step exists however few samples lie within delta.
cdef double OUTER_CURVATURE = 0.01


cdef class HuberLoss(Loss):
    """y is as for the squared loss, and `delta` a number or one for each target."""

    cdef object targets, deltas
    cdef const double* y
    cdef const double* delta

    curvature_bound = 1.0
    score_name = "negative Huber loss"
    score_factor = -1.0
    n_nuisance = 1

    def __init__(self, y, weights, delta):
        self.targets = np.ascontiguousarray(y.reshape(len(y), -1).T)
        Loss.__init__(self, weights, len(self.targets))
        self.deltas = np.full(self.n_outputs, delta, np.float64)
        self.y, self.delta = floats(self.targets), floats(self.deltas)
        self.bend_length = self.deltas.min()
        self.longest_step = 1e3 + 10 * np.ptp(self.targets) / self.bend_length

    def null_intercept(self):
        return np.array([self._location(y, delta) for y, delta in zip(self.targets, self.deltas)])

    def _location(self, y, delta):
        low, high = y.min(), y.max()
        if low == high:
            return low
        return brentq(
            _balance, low, high, (y, self.weights, delta), xtol=1e-16 * delta, maxiter=2000
        )

    def log_likelihood(self, values, total_weight):
        """Of Huber's density, at the scale for which delta is 1.345 standard deviations."""
        k, scale = 1.345, np.sqrt(np.mean(self.deltas**2)) / 1.345
        mass = np.sqrt(2 * np.pi) * erf(k / np.sqrt(2)) + 2 / k * np.exp(-k * k / 2)
        return -total_weight * (values / scale**2 + self.n_outputs * np.log(mass * scale))

    def derivative_variances(self, raw, n_parameters):
        derivatives = self.value_and_derivatives(raw)[1]
        return residual_variances(derivatives, self.weights, n_parameters)

    def held_out_scores(self, losses_on, train, test):
        return self.score_factor * losses_on(test) / self.n_outputs

    cdef double evaluate(self, const double* raw, double* derivatives) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.n_samples
        cdef double error, slope, delta, total = 0
        for k in range(self.n_outputs):
            delta = self.delta[k]
            for i in range(n):
                error = raw[k * n + i] - self.y[k * n + i]
                slope = min(max(error, -delta), delta)
                derivatives[k * n + i] = self.weight[i] * slope
                total += derivatives[k * n + i] * (error - 0.5 * slope)
        return total

    cdef void curve(self, const double* raw, double* diagonal, double* coupling) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.n_samples
        cdef double size
        for k in range(self.n_outputs):
            for i in range(n):
                size = fabs(raw[k * n + i] - self.y[k * n + i]) / self.delta[k]
                diagonal[k * n + i] = self.weight[i] * (1 if size <= 1 else OUTER_CURVATURE / size)


def _balance(center, y, weights, delta):
    return weights @ np.clip(center - y, -delta, delta)
