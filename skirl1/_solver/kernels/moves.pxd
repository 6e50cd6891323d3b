from libc.math cimport copysign, fabs, sqrt

from .formulas cimport Penalty


cdef struct Move:
    double size
    double gain


cdef struct PullFloor:
    double least
    double square_per_curvature


cdef Move best_move(Penalty penalty, double pull, double curvature, double factor) noexcept nogil
cdef double threshold(Penalty penalty, double curvature, double factor) noexcept nogil
cdef PullFloor pull_floor(
    Penalty penalty, double least_curvature, double most_curvature, double least_factor
) noexcept nogil


cdef inline bint is_below(PullFloor floor, double pull, double curvature) noexcept nogil:
    """A quick proof that a penalised coefficient stays at zero."""
    return pull <= floor.least or pull * pull <= floor.square_per_curvature * curvature


cdef inline double urge(
    Penalty penalty, double pull, double curvature, double factor
) noexcept nogil:
    """Above zero just where a coefficient leaves zero, and then about what it gains."""
    cdef double least = penalty.entry_pull(curvature, factor)
    if least >= 0:
        return max((pull - least) * pull / curvature, 1e-300) if pull > least else 0
    cdef Move move = best_move(penalty, pull, curvature, factor)
    return max(move.gain, 1e-300) if move.size > 0 else 0


cdef inline double pull_of(double gradient, bint positive) noexcept nogil:
    """How hard the loss pulls a coefficient away from zero, in an allowed direction."""
    return -gradient if positive else fabs(gradient)


cdef inline double gain_at(
    Penalty penalty, double size, double pull, double curvature, double factor
) noexcept nogil:
    """How much lower the objective is with one coefficient at `size` than at zero."""
    return size * (pull - 0.5 * curvature * size) - factor * penalty.value(size)


cdef inline double violation_of(
    double x, double gradient, double weight, bint positive
) noexcept nogil:
    """The distance of one coordinate from its KKT condition."""
    if x != 0:
        return fabs(gradient + copysign(weight, x))
    return max(pull_of(gradient, positive) - weight, 0)


cdef inline double norm_of(const double* x, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t a
    cdef double total = 0
    if count == 1:
        return fabs(x[0])
    for a in range(count):
        total += x[a] * x[a]
    return sqrt(total)


cdef inline double block_violation(
    const double* x, const double* gradient, const double* units, Py_ssize_t count, double weight,
    double l2, bint positive,
) noexcept nogil:
    """The same for a block under weight * norm, with each coordinate in its own units."""
    cdef Py_ssize_t a
    cdef double entry, norm, kept = 1, pushed = l2, total = 0
    if count == 1:
        return violation_of(x[0], gradient[0] + l2 * x[0], weight, positive) / units[0]
    norm = norm_of(x, count)
    if norm > 0:
        pushed += weight / norm
    else:
        norm = norm_of(gradient, count)
        kept = 1 - weight / norm if norm > weight else 0
    for a in range(count):
        entry = (kept * gradient[a] + pushed * x[a]) / units[a]
        total += entry * entry
    return sqrt(total)
