from .buffers cimport FloatBuffer
from .columns cimport Columns
from .coordinates cimport Coordinates
from .curvature cimport Curvature
from .quadratic cimport Factored, Gram, Quadratic


cdef class Hessian:
    cdef Columns columns
    cdef Coordinates at
    cdef Curvature curvature
    cdef Quadratic model
    cdef Gram gram
    cdef Factored factored
    cdef Py_ssize_t most_coordinates
    cdef bint pools
    cdef FloatBuffer absorbed, pooled, vectors, products

    cdef void clear(self) noexcept nogil
    cdef int extend(self) except -1 nogil
    cdef int _choose_storage(self) except -1 nogil
    cdef int _absorb(self, Py_ssize_t first) except -1 nogil
    cdef int _extend_gram(self, Py_ssize_t first) except -1 nogil
    cdef int _subtract_pooled(self, Py_ssize_t first, double* out) except -1 nogil
    cdef int _add_factor_column(self, Py_ssize_t a) except -1 nogil
