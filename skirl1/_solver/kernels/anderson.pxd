from .active cimport ActiveSet
from .buffers cimport FloatBuffer
from .cholesky cimport Cholesky


cdef class Anderson:
    cdef Py_ssize_t depth, count
    cdef FloatBuffer records, products, mixture
    cdef Cholesky system

    cdef void clear(self) noexcept nogil
    cdef int propose(self, ActiveSet active) except -1 nogil
    cdef bint _solve_mixture(self, Py_ssize_t kept) noexcept nogil
