from .active cimport ActiveSet


cdef class Anderson:
    cdef Py_ssize_t depth, count
    cdef double[:, ::1] images, states, residuals, products
    cdef double[::1] system, mixture

    cdef void clear(self) noexcept nogil
    cdef bint propose(self, ActiveSet active) noexcept nogil
    cdef bint _solve_mixture(self, int kept) noexcept nogil


cdef class SupportNewton:
    cdef Py_ssize_t[::1] support
    cdef double[::1] direction, factor
    cdef int size

    cdef int improve(self, ActiveSet active, double objective) except -1 nogil
    cdef bint _search(self, ActiveSet active, double objective, bint exact) noexcept nogil
    cdef void _remove(self, Py_ssize_t s) noexcept nogil
    cdef bint _factorize(self, ActiveSet active, bint with_bend) noexcept nogil
    cdef void _step(self, ActiveSet active, double length) noexcept nogil
