from libc.math cimport fabs

from .formulas cimport Penalty


cdef struct Move:
    double size
    double gain


cdef Move best_move(Penalty penalty, double pull, double curvature, double factor) noexcept nogil
cdef double threshold(Penalty penalty, double curvature, double factor) noexcept nogil


cdef inline double pull_of(double gradient, bint positive) noexcept nogil:
    """How hard the loss pulls a coefficient away from zero, in an allowed direction."""
    return -gradient if positive else fabs(gradient)


cdef inline double gain_at(
    Penalty penalty, double size, double pull, double curvature, double factor
) noexcept nogil:
    """How much lower the objective is with one coefficient at `size` than at zero."""
    return size * (pull - 0.5 * curvature * size) - factor * penalty.value(size)
