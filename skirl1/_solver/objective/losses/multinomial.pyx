"""The log loss of three or more classes, with a raw prediction for each."""

from libc.math cimport exp, log

from ...kernels.buffers cimport floats, indices
from .base cimport Loss, extreme_log_odds, largest_log_odds, least_curvature, log_one_plus

import numpy as np


cdef class MultinomialLoss(Loss):
    """y holds the numbers of the classes."""

    cdef object labels, scratch
    cdef const Py_ssize_t* label
    cdef double* tops
    cdef double* sums
    cdef double* roots

    curvature_bound = 0.5
    score_factor = -1.0
    score_name = "negative log loss"
    perfect_share = 1e-3
    scores_confidence = True
    separation = "some features tell classes apart without error"

    def __init__(self, y, weights, Py_ssize_t n_classes):
        Loss.__init__(self, weights, n_classes)
        self.labels = np.ascontiguousarray(y, np.intp)
        self.scratch = np.tile(np.sqrt(self.weights), 3)
        self.label, self.tops = indices(self.labels), floats(self.scratch)
        self.sums, self.roots = self.tops + self.n_samples, self.tops + 2 * self.n_samples
        self.is_coupled = self.can_separate = True

    def null_intercept(self):
        logs = np.log(np.bincount(self.labels, self.weights, self.n_outputs))
        return logs - logs.mean()

    cdef void _find_tops(self, const double* raw) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.n_samples
        cdef double* tops = self.tops
        for i in range(n):
            tops[i] = raw[i]
        for k in range(1, self.n_outputs):
            for i in range(n):
                tops[i] = max(tops[i], raw[k * n + i])

    cdef void _odds(self, const double* raw, double* out) noexcept nogil:
        """Each class's odds against the likeliest, and their `sums`."""
        cdef Py_ssize_t i, k, n = self.n_samples
        self._find_tops(raw)
        for i in range(n):
            self.sums[i] = 0
        for k in range(self.n_outputs):
            for i in range(n):
                # The tiny term keeps exp off its slow branch for zero.
                out[k * n + i] = exp(raw[k * n + i] - self.tops[i] - 6e-17)
                self.sums[i] += out[k * n + i]

    cdef double evaluate(self, const double* raw, double* derivatives) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.n_samples
        cdef double own, rest, total = 0
        cdef double* sums = self.sums
        self._odds(raw, derivatives)
        for i in range(n):
            # Summing the other classes apart keeps the digits of a loss near zero.
            own, rest = derivatives[self.label[i] * n + i], 0
            derivatives[self.label[i] * n + i] = 0
            for k in range(self.n_outputs):
                rest += derivatives[k * n + i]
            derivatives[self.label[i] * n + i] = -rest
            if rest < own:
                total += self.weight[i] * log_one_plus(rest / own)
            else:
                total += self.weight[i] * (log(sums[i]) + self.tops[i] - raw[self.label[i] * n + i])
            sums[i] = self.weight[i] / sums[i]
        for k in range(self.n_outputs):
            for i in range(n):
                derivatives[k * n + i] *= sums[i]
        return total

    cdef void curve(self, const double* raw, double* diagonal, double* coupling) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.n_samples
        cdef double chance
        self._odds(raw, coupling)
        for k in range(self.n_outputs):
            for i in range(n):
                chance = coupling[k * n + i] / self.sums[i]
                diagonal[k * n + i] = self.weight[i] * (chance * (1 + 1e-12) + least_curvature())
                coupling[k * n + i] = self.roots[i] * chance

    cdef bint separates(self, const double* raw) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.n_samples
        for i in range(n):
            for k in range(self.n_outputs):
                if k != self.label[i] and raw[k * n + i] >= raw[self.label[i] * n + i]:
                    return False
        return True

    cdef bint is_extreme(self, const double* raw) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.n_samples
        for i in range(n):
            for k in range(self.n_outputs):
                if raw[self.label[i] * n + i] - raw[k * n + i] > extreme_log_odds():
                    return True
        return False

    cdef void temper(self, double* raw) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.n_samples
        self._find_tops(raw)
        for k in range(self.n_outputs):
            for i in range(n):
                raw[k * n + i] = max(raw[k * n + i], self.tops[i] - largest_log_odds())
