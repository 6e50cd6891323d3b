from ..objective.losses.base cimport Loss
from .buffers cimport FloatBuffer
from .cholesky cimport Cholesky


cdef class Curvature:
    cdef Loss loss
    cdef Py_ssize_t n_samples, n_outputs, n_intercepts
    cdef bint is_uniform
    cdef double* diagonal
    cdef double* coupling
    cdef double* totals
    cdef Cholesky intercepts
    cdef FloatBuffer storage

    cdef void freeze(self, const double* raw) noexcept nogil
    cdef void whiten_sums(self, const double* derivatives, double* out) noexcept nogil


cdef inline double sum_of(const double* x, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, lane, whole = count - count % 4
    cdef double[4] sums = [0, 0, 0, 0]
    for i in range(0, whole, 4):
        for lane in range(4):
            sums[lane] += x[i + lane]
    for i in range(whole, count):
        sums[0] += x[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])
