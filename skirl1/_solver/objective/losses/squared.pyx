"""Half the squared error, summed over the targets."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from ...kernels.buffers cimport floats
from .base cimport Loss, residual_variances

import numpy as np


cdef class SquaredLoss(Loss):
    """y has shape (n_samples,) or (n_samples, n_targets)."""

    cdef object targets
    cdef const double* y

    curvature_bound = 1.0
    score_name = "negative mean squared error"
    n_nuisance = 1

    def __init__(self, y, weights):
        self.targets = np.ascontiguousarray(y.reshape(len(y), -1).T)
        Loss.__init__(self, weights, len(self.targets))
        self.y = floats(self.targets)
        self.is_quadratic, self.bend_length = True, INFINITY

    def null_intercept(self):
        # Taken from one of its values, the mean of a constant y is exact.
        pivots = self.targets[:, self.weights.argmax()]
        return pivots + (self.targets - pivots[:, None]) @ self.weights

    def log_likelihood(self, values, total_weight):
        """At the best variance, which the targets share."""
        variances = np.maximum(2 * values / self.n_outputs, 1e-300)
        return -0.5 * total_weight * self.n_outputs * (np.log(2 * np.pi * variances) + 1)

    def derivative_variances(self, raw, n_parameters):
        derivatives = self.value_and_derivatives(raw)[1]
        return residual_variances(derivatives, self.weights, n_parameters)

    def held_out_scores(self, losses_on, train, test):
        return self.score_factor * losses_on(test) / self.n_outputs

    cdef double evaluate(self, const double* raw, double* derivatives) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.n_samples
        cdef double error, total = 0
        for k in range(self.n_outputs):
            for i in range(n):
                error = raw[k * n + i] - self.y[k * n + i]
                derivatives[k * n + i] = self.weight[i] * error
                total += derivatives[k * n + i] * error
        return 0.5 * total

    cdef void curve(self, const double* raw, double* diagonal, double* coupling) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_outputs):
            memcpy(diagonal + k * self.n_samples, self.weight, self.n_samples * sizeof(double))
