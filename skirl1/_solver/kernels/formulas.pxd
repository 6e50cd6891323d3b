cdef class Penalty:
    cdef readonly double alpha, p
    cdef double value(self, double t) noexcept nogil
    cdef double slope(self, double t) noexcept nogil
    cdef double bend(self, double t, double slope) noexcept nogil
    cdef double entry_pull(self, double curvature, double factor) noexcept nogil


cdef inline double weight_of(Penalty penalty, double size, double factor) noexcept nogil:
    """The l1 weight of the tangent at `size`."""
    return factor * penalty.slope(size) if factor > 0 else 0
