"""The exact one-dimensional move: it decides which features enter."""

from libc.math cimport INFINITY, fabs, sqrt

from .buffers cimport floats, indices
from .formulas cimport Penalty

import numpy as np


cdef double stationary_size(
    Penalty penalty, double size, double pull, double curvature, double factor
) noexcept nogil:
    """Newton's method for the local minimum nearest to `size`; zero if there is none."""
    cdef double slope, second, step
    for _ in range(60):
        slope = penalty.slope(size)
        second = curvature + factor * penalty.bend(size, slope)
        if second <= 0:
            return 0
        step = (curvature * size - pull + factor * slope) / second
        size -= step
        if size <= 0:
            return 0
        if fabs(step) <= 1e-7 * size:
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
    if pull < penalty.entry_pull(curvature, factor) * (1 - 1e-12):
        return best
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
    cdef double lower, size = 1 / sqrt(curvature), pull = penalty.entry_pull(curvature, factor)
    if pull >= 0:
        return pull
    pull = 0.5 * curvature * size + factor * penalty.value(size) / size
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


def entry_thresholds(Penalty penalty, curvatures, factors):
    """`entry_threshold` for two vectors."""
    cdef Py_ssize_t j
    result = np.empty(min(len(curvatures), len(factors)))
    cdef double* out = floats(result)
    cdef const double* curvature = floats(curvatures)
    cdef const double* factor = floats(factors)
    for j in range(len(result)):
        if j and curvature[j] == curvature[j - 1] and factor[j] == factor[j - 1]:
            out[j] = out[j - 1]
        else:
            out[j] = threshold(penalty, curvature[j], factor[j])
    return result


cdef PullFloor pull_floor(
    Penalty penalty, double least_curvature, double most_curvature, double least_factor
) noexcept nogil:
    """The threshold rises with the curvature, but no faster than its square root."""
    cdef double low, high
    if not (0 < least_curvature <= most_curvature and 0 < least_factor < INFINITY):
        return PullFloor(0, 0)
    low = high = threshold(penalty, least_curvature, least_factor) * (1 - 1e-6)
    if most_curvature > 1.01 * least_curvature:
        high = threshold(penalty, most_curvature, least_factor) * (1 - 1e-6)
    return PullFloor(low, high * high / most_curvature)


def largest_violation(coef, gradient, units, weights, starts, double l2, bint positive):
    """The KKT residual of three vectors, cut at `starts` into blocks with these l1 weights."""
    cdef Py_ssize_t b, j
    cdef double violation, worst = 0
    cdef const double* x = floats(coef)
    cdef const double* g = floats(gradient)
    cdef const double* unit = floats(units)
    cdef const double* weight = floats(weights)
    cdef const Py_ssize_t* start = indices(starts)
    for b in range(len(starts) - 1):
        j = start[b]
        violation = block_violation(
            x + j, g + j, unit + j, start[b + 1] - j, weight[b], l2, positive
        )
        if not violation <= worst:
            worst = violation
    return worst
