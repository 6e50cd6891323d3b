"""The log loss of two classes, in the log odds of the second."""

from libc.math cimport exp, fabs

from ...kernels.buffers cimport floats
from .base cimport Loss, extreme_log_odds, largest_log_odds, least_curvature, log_one_plus

import numpy as np


cdef class BinomialLoss(Loss):
    """y holds 0 and 1."""

    cdef object signs
    cdef const double* sign

    curvature_bound = 0.25
    score_factor = -1.0
    score_name = "negative log loss"
    perfect_share = 1e-3
    scores_confidence = True
    separation = "some features tell classes apart without error"

    def __init__(self, y, weights):
        Loss.__init__(self, weights)
        self.signs = 2.0 * y - 1.0
        self.sign = floats(self.signs)
        self.can_separate = True

    def null_intercept(self):
        return np.log([self.weights[self.signs > 0].sum() / self.weights[self.signs < 0].sum()])

    cdef double evaluate(self, const double* raw, double* derivatives) noexcept nogil:
        cdef Py_ssize_t i
        cdef double margin, odds, chance, total = 0
        for i in range(self.n_samples):
            margin = self.sign[i] * raw[i]
            odds = exp(-fabs(margin))
            total += self.weight[i] * (log_one_plus(odds) - min(margin, 0))
            chance = (odds if margin > 0 else 1) / (1 + odds)
            derivatives[i] = -self.weight[i] * self.sign[i] * chance
        return total

    cdef void curve(self, const double* raw, double* diagonal, double* coupling) noexcept nogil:
        cdef Py_ssize_t i
        cdef double odds
        for i in range(self.n_samples):
            odds = exp(-fabs(raw[i]))
            diagonal[i] = self.weight[i] * max(odds / ((1 + odds) * (1 + odds)), least_curvature())

    cdef bint separates(self, const double* raw) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n_samples):
            if self.sign[i] * raw[i] <= 0:
                return False
        return True

    cdef bint is_extreme(self, const double* raw) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n_samples):
            if self.sign[i] * raw[i] > extreme_log_odds():
                return True
        return False

    cdef void temper(self, double* raw) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n_samples):
            raw[i] = min(max(raw[i], -largest_log_odds()), largest_log_odds())
