"""The log loss of two classes, in the log odds of the second."""

from libc.math cimport fabs

from ...kernels.blas cimport dot
from ...kernels.buffers cimport floats
from ...kernels.elementary cimport exp_of_negatives, log1p_of_positives
from .base cimport Loss, extreme_log_odds, largest_log_odds, least_curvature

import numpy as np


cdef enum:
    # Samples are taken so many at a time, to stay in the cache.
    RUN = 512


cdef double evaluate_run(
    const double* raw, const double* sign, const double* weight, Py_ssize_t count,
    double* derivatives,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double chance
    cdef double[RUN] terms
    for i in range(count):
        terms[i] = -fabs(raw[i])
    exp_of_negatives(terms, count)
    for i in range(count):
        chance = terms[i]
        chance = (chance if sign[i] * raw[i] > 0 else 1) / (1 + chance)
        derivatives[i] = -weight[i] * sign[i] * chance
    log1p_of_positives(terms, count)
    for i in range(count):
        terms[i] += 0.5 * (fabs(raw[i]) - sign[i] * raw[i])
    return dot(count, weight, terms)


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
        cdef Py_ssize_t first, run
        cdef double total = 0
        for run in range((self.n_samples + RUN - 1) // RUN):
            first = run * RUN
            total += evaluate_run(
                raw + first, self.sign + first, self.weight + first,
                min(self.n_samples - first, RUN), derivatives + first,
            )
        return total

    cdef void curve(self, const double* raw, double* diagonal, double* coupling) noexcept nogil:
        cdef Py_ssize_t i, n = self.n_samples
        cdef const double* weight = self.weight
        cdef double odds
        for i in range(n):
            diagonal[i] = -fabs(raw[i])
        exp_of_negatives(diagonal, n)
        for i in range(n):
            odds = diagonal[i]
            diagonal[i] = weight[i] * max(odds / ((1 + odds) * (1 + odds)), least_curvature())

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
