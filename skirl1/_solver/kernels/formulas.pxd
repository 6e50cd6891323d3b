cdef class Penalty:
    cdef readonly double alpha, p
    cdef double value(self, double t) noexcept nogil
    cdef double slope(self, double t) noexcept nogil
    cdef double bend(self, double t) noexcept nogil
