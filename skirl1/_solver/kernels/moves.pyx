"""The exact one-dimensional move: it decides which features enter, and so alpha_max."""

from libc.math cimport fabs, sqrt

from .formulas cimport Penalty

import numpy as np


cdef double stationary_size(
    Penalty penalty, double size, double pull, double curvature, double factor
) noexcept nogil:
    """Newton's method for the local minimum nearest to `size`; zero if there is none."""
    cdef double second, step
    for _ in range(60):
        second = curvature + factor * penalty.bend(size)
        if second <= 0:
            return 0
        step = (curvature * size - pull + factor * penalty.slope(size)) / second
        size -= step
        if size <= 0:
            return 0
        if fabs(step) <= 1e-9 * size:
            break
    return size


cdef Move best_move(Penalty penalty, double pull, double curvature, double factor) noexcept nogil:
    """The global maximum of `gain_at` over size >= 0."""
    cdef Move best = Move(0, 0)
    cdef double size, gain, excess
    if pull <= 0 or curvature <= 0:
        return best
    if factor == 0:
        return Move(pull / curvature, 0.5 * pull * pull / curvature)
    # P' is concave, then convex: there are at most two minima, and Newton's method
    # reaches each monotonically from its own side.
    size = stationary_size(penalty, pull / curvature, pull, curvature, factor)
    if size > 0:
        gain = gain_at(penalty, size, pull, curvature, factor)
        if gain > 0:
            best = Move(size, gain)
    excess = pull - factor * penalty.slope(0)
    if excess > 0:
        size = stationary_size(penalty, excess / curvature, pull, curvature, factor)
        size = max(size, excess / curvature)
        gain = gain_at(penalty, size, pull, curvature, factor)
        if gain > best.gain or best.size == 0:
            best = Move(size, max(gain, 0))
    return best


cdef double threshold(Penalty penalty, double curvature, double factor) noexcept nogil:
    """The pull above which a coefficient leaves zero: min of c u / 2 + f P(u) / u."""
    cdef double lower, size = 1 / sqrt(curvature)
    cdef double pull = 0.5 * curvature * size + factor * penalty.value(size) / size
    pull = min(pull, factor * penalty.slope(0))
    for _ in range(2000):
        size = best_move(penalty, pull, curvature, factor).size
        if size == 0:
            break
        lower = 0.5 * curvature * size + factor * penalty.value(size) / size
        if lower > pull * (1 - 1e-10):
            break
        pull = lower
    return pull


def single_move(Penalty penalty, double pull, double curvature, double factor):
    """Return (size, gain) of the best move of one coefficient from zero."""
    cdef Move move = best_move(penalty, pull, curvature, factor)
    return move.size, move.gain


def entry_threshold(Penalty penalty, double curvature, double factor):
    """The pull above which a coefficient gains by leaving zero."""
    return threshold(penalty, curvature, factor)


def entry_gains(
    Penalty penalty,
    const double[::1] pulls,
    const double[::1] curvatures,
    const double[::1] factors,
):
    """What each coefficient alone would gain by leaving zero."""
    cdef Py_ssize_t j
    result = np.empty(pulls.shape[0])
    cdef double[::1] gains = result
    with nogil:
        for j in range(pulls.shape[0]):
            gains[j] = best_move(penalty, pulls[j], curvatures[j], factors[j]).gain
    return result


def critical_alpha(
    Penalty trial,
    const double[::1] pulls,
    const double[::1] curvatures,
    const double[::1] factors,
):
    """The smallest alpha at which none of these penalised coefficients leaves zero.

    The alpha of `trial` is the first guess, and is overwritten.
    """
    cdef Py_ssize_t j
    cdef double low, high = 0, guess = trial.alpha
    with nogil:
        for j in range(pulls.shape[0]):
            if pulls[j] <= 0 or curvatures[j] <= 0 or factors[j] == 0:
                continue
            if high > 0 and not enters(trial, high, pulls[j], curvatures[j], factors[j]):
                continue
            low = high if high > 0 else guess
            while low > 1e-300 and not enters(trial, low, pulls[j], curvatures[j], factors[j]):
                low /= 16
            high = low
            while high < 1e300 and enters(trial, high, pulls[j], curvatures[j], factors[j]):
                low = high
                high *= 16
            while high - low > 4e-16 * high:
                guess = 0.5 * (low + high)
                if enters(trial, guess, pulls[j], curvatures[j], factors[j]):
                    low = guess
                else:
                    high = guess
    return high


cdef bint enters(
    Penalty trial, double alpha, double pull, double curvature, double factor
) noexcept nogil:
    trial.alpha = alpha
    return best_move(trial, pull, curvature, factor).size > 0


cdef class Screen:
    """Finds the features outside a working set that should join it."""

    cdef const double[::1] variances, factors, rounding
    cdef double least_variance, least_factor, l2
    cdef bint positive

    def __init__(self, variances, factors, rounding, double l2, bint positive):
        self.variances = variances
        self.factors = factors
        self.rounding = rounding
        self.l2 = l2
        self.positive = positive
        self.least_variance = variances.min(where=variances > 0, initial=variances.max())
        self.least_factor = factors.min(where=factors > 0, initial=factors.max())

    def scan(
        self,
        Penalty penalty,
        const double[::1] gradient,
        double gradient_size,
        double loss_curvature,
        double margin,
        const Py_ssize_t[::1] position,
        double[::1] scores,
    ):
        """Count the outside features (position < 0) that would enter.

        Raise `scores` to each one's gain were its pull `margin` times as large. Pulls are
        rounded up by the error that a gradient of `gradient_size` may carry.
        """
        cdef Py_ssize_t j, count = 0
        cdef double pull, curvature, floor
        cdef Move move
        with nogil:
            curvature = loss_curvature * self.least_variance + self.l2
            floor = threshold(penalty, curvature, self.least_factor) / margin * (1 - 1e-6)
            for j in range(gradient.shape[0]):
                pull = pull_of(gradient[j], self.positive) + gradient_size * self.rounding[j]
                if pull <= floor or position[j] >= 0 or self.variances[j] == 0:
                    continue
                curvature = loss_curvature * self.variances[j] + self.l2
                move = best_move(penalty, pull * margin, curvature, self.factors[j])
                if move.size > 0:
                    scores[j] = max(scores[j], max(move.gain, 1e-300))
                    count += best_move(penalty, pull, curvature, self.factors[j]).size > 0
        return count
