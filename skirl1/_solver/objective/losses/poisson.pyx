"""Half the Poisson deviance, in the log of the mean less its offset."""

from libc.math cimport exp, expm1, fabs

from ...kernels.buffers cimport floats
from .base cimport Loss, extreme_log_odds, largest_log_odds, least_curvature

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

# A wild row's mean stops growing here, so that its loss and the square of it stay finite.
cdef double LARGEST_EXPONENT = 150


cdef class PoissonLoss(Loss):
    cdef object counts, offset, shifts
    cdef const double* y
    cdef const double* shift
    cdef double log_typical, least_mean

    score_name = "negative Poisson deviance"
    separation = "some features mark out rows whose counts are all zero"

    def __init__(self, y, weights, offset=None):
        Loss.__init__(self, weights)
        self.counts = np.ascontiguousarray(y)
        self.offset = np.zeros(len(y)) if offset is None else offset
        # With raw + shift = log(mean / y), the deviance of a huge count keeps its digits.
        self.shifts = self.offset - np.log(np.where(y > 0, y, 1))
        self.y, self.shift = floats(self.counts), floats(self.shifts)
        mean = max(self.weights @ y, 1e-300)
        self.log_typical, self.least_mean = np.log(mean), least_curvature() * mean
        self.least_derivatives = 1e-1 * mean
        self.can_separate, self.longest_step = True, 30

    @staticmethod
    def check_range(y):
        if (y < 0).any():
            raise ValueError(f"y must hold counts, but one value is negative: {y.min():g}.")
        if not y.any():
            raise ValueError("Every count in y is zero, so there is no rate to fit.")

    def null_intercept(self):
        exposure = logsumexp(self.offset + np.log(self.weights))
        return np.array([np.log(self.weights @ self.counts) - exposure])

    def log_likelihood(self, values, total_weight):
        y = self.counts
        return total_weight * (self.weights @ (xlogy(y, y) - y - gammaln(y + 1)) - values)

    cdef double evaluate(self, const double* raw, double* derivatives) noexcept nogil:
        cdef Py_ssize_t i
        cdef double ratio, capped, excess, total = 0
        for i in range(self.n_samples):
            ratio = raw[i] + self.shift[i]
            capped = min(ratio, LARGEST_EXPONENT)
            if self.y[i] == 0:
                derivatives[i] = self.weight[i] * exp(capped)
                total += derivatives[i] * (1 + (ratio - capped))
            else:
                excess = exp(capped) - 1 if fabs(ratio) > 0.1 else expm1(ratio)
                derivatives[i] = self.weight[i] * self.y[i] * excess
                total += self.weight[i] * self.y[i] * (excess * (1 + (ratio - capped)) - capped)
        return total

    cdef void curve(self, const double* raw, double* diagonal, double* coupling) noexcept nogil:
        cdef Py_ssize_t i
        cdef double mean
        for i in range(self.n_samples):
            mean = exp(min(raw[i] + self.shift[i], LARGEST_EXPONENT))
            mean *= self.y[i] if self.y[i] > 0 else 1
            diagonal[i] = self.weight[i] * max(mean, self.least_mean)

    cdef bint is_extreme(self, const double* raw) noexcept nogil:
        """Among huge counts, even a mean of some hundreds has a negligible gradient."""
        cdef Py_ssize_t i
        for i in range(self.n_samples):
            if self.y[i] == 0 and raw[i] + self.shift[i] < self.log_typical - extreme_log_odds():
                return True
        return False

    cdef void temper(self, double* raw) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n_samples):
            if self.y[i] == 0:
                raw[i] = max(raw[i], self.log_typical - largest_log_odds() - self.shift[i])
