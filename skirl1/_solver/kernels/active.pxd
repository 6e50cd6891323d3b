from libc.math cimport copysign, fabs

from .formulas cimport Penalty
from .moves cimport pull_of
from .quadratic cimport Quadratic


cdef class ActiveSet:
    cdef Quadratic model
    cdef Penalty penalty
    cdef double l2
    cdef bint positive
    cdef Py_ssize_t size
    cdef double[::1] x, curvature, factor, unit
    cdef double[::1] trial, trial_state
    # What the latest sweep saw.
    cdef double[::1] change
    cdef double residual
    cdef bint signs_changed

    cdef void sweep(self, bint jumps) noexcept nogil
    cdef void move_exactly(self, Py_ssize_t a) noexcept nogil
    cdef bint is_kinked(self, Py_ssize_t a) noexcept nogil
    cdef double objective(self) noexcept nogil
    cdef double trial_objective(self) noexcept nogil
    cdef double room(self, double most) noexcept nogil
    cdef void scale_trial(self, double length) noexcept nogil
    cdef double follow_trial(self, double objective) noexcept nogil
    cdef void accept_trial(self) noexcept nogil
    cdef double _evaluate(self, const double* x, const double* state) noexcept nogil


cdef inline double violation_of(
    double x, double gradient, double weight, bint positive
) noexcept nogil:
    """The distance of one coordinate from its KKT condition."""
    if x != 0:
        return fabs(gradient + copysign(weight, x))
    return max(pull_of(gradient, positive) - weight, 0)
