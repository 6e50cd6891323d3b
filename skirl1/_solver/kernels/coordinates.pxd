from .buffers cimport FloatBuffer, IndexBuffer
from .formulas cimport Penalty


cdef class Coordinates:
    cdef Py_ssize_t size, n_blocks, widest
    cdef bint is_whole
    # For each block; `start` has one more entry.
    cdef Py_ssize_t* start
    cdef Py_ssize_t* origin
    cdef double* factor
    cdef double* root
    # For each coordinate.
    cdef Py_ssize_t* block
    cdef Py_ssize_t* place
    cdef Py_ssize_t* output
    cdef Py_ssize_t* source
    cdef double* unit
    cdef IndexBuffer starts, origins, blocks, places, outputs, sources
    cdef FloatBuffer factors, roots, units

    cdef void clear(self) noexcept nogil
    cdef int add_block(self, double factor, double root, Py_ssize_t origin) except -1 nogil
    cdef int add(
        self, Py_ssize_t place, Py_ssize_t output, double unit, Py_ssize_t source
    ) except -1 nogil
    cdef int copy_block(self, Coordinates whole, Py_ssize_t block, double factor) except -1 nogil
    cdef double weight(self, Penalty penalty, Py_ssize_t block, const double* w) noexcept nogil
    cdef double cost(self, Penalty penalty, const double* w, double l2) noexcept nogil


cdef inline Py_ssize_t width(Coordinates at, Py_ssize_t block) noexcept nogil:
    return at.start[block + 1] - at.start[block]


cdef inline bint is_zero(Coordinates at, Py_ssize_t block, const double* w) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(at.start[block], at.start[block + 1]):
        if w[a] != 0:
            return False
    return True
