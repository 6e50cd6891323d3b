from .buffers cimport FloatBuffer, IndexBuffer
from .coordinates cimport Coordinates
from .curvature cimport Curvature
from .monitor cimport Monitor


cdef struct Entries:
    Py_ssize_t count
    const Py_ssize_t* samples  # NULL if there is an entry for every sample
    const double* values


cdef class Columns:
    cdef readonly Py_ssize_t size, n_samples, gram_limit
    cdef bint is_centred
    cdef object arrays
    cdef const double* center
    cdef const double* multiplier
    cdef IndexBuffer features
    cdef Monitor monitor

    cdef int append(self, Py_ssize_t feature) except -1 nogil
    cdef void clear(self) noexcept nogil
    cdef double hidden_center(self, Py_ssize_t place) noexcept nogil
    cdef double entries_per_column(self) noexcept nogil
    cdef int read(self, Py_ssize_t place, Entries* entries) except -1 nogil
    cdef int add_predictions(self, Coordinates at, const double* w, double* raw) except -1 nogil
    cdef int correlate(
        self, Coordinates at, Py_ssize_t first, const double* vectors, double* out
    ) except -1 nogil
    cdef int correlate_all(
        self, const double* vectors, Py_ssize_t count, double* out
    ) except -1 nogil
    cdef int add_hessian_rows(
        self, Coordinates at, Py_ssize_t first, Curvature curvature, const double* absorbed,
        double* out, Py_ssize_t stride,
    ) except -1 nogil
