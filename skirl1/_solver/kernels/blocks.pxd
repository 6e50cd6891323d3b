from .buffers cimport FloatBuffer, IndexBuffer
from .coordinates cimport Coordinates
from .formulas cimport Penalty
from .quadratic cimport Quadratic


cdef class BlockMoves:
    cdef Coordinates at
    cdef double l2
    cdef IndexBuffer offsets
    cdef FloatBuffer spectra, work, scratch
    cdef Py_ssize_t edition, n_known, n_stored
    # The block in hand.
    cdef Py_ssize_t count
    cdef double root, pull
    cdef const double* values
    cdef const double* vectors
    cdef double* pulls
    cdef double* before
    cdef double* after

    cdef int take(
        self, Quadratic model, Py_ssize_t block, const double* x, const double* gradient
    ) except -1 nogil
    cdef int _decompose(self, Quadratic model, Py_ssize_t block) except -1 nogil
    cdef void boost(self, double factor) noexcept nogil
    cdef double shrink(self, double weight) noexcept nogil
    cdef double gain(self, Penalty penalty, double factor, const double* rotated) noexcept nogil
    cdef double best(self, Penalty penalty, double factor) noexcept nogil
    cdef double _settle(self, Penalty penalty, double factor, double norm) noexcept nogil
    cdef void write(self, double* x) noexcept nogil
