from .buffers cimport FloatBuffer, IndexBuffer, Ranking
from .columns cimport Columns
from .coordinates cimport Coordinates
from .point cimport Point


cdef class Workspace:
    cdef readonly Columns columns
    cdef Coordinates at
    cdef Py_ssize_t n_features, n_outputs, epoch
    cdef readonly Py_ssize_t n_groups
    cdef bint is_shared
    cdef object arrays
    # Over the columns held: the largest magnitude per unit, and what bounds their thresholds.
    cdef double reach, least_variance, most_variance, least_factor
    # For each feature.
    cdef Py_ssize_t* position
    cdef const double* factors
    cdef const double* units
    cdef const double* variances
    cdef const double* magnitudes
    # NULL if each feature is its own group.
    cdef const Py_ssize_t* group_of
    cdef const Py_ssize_t* group_starts
    cdef const Py_ssize_t* group_members
    cdef IndexBuffer slots
    cdef FloatBuffer coefficients, intercepts
    cdef Ranking order

    cdef int add_group(self, Py_ssize_t group) except -1 nogil
    cdef Py_ssize_t slot(self, Py_ssize_t key) noexcept nogil
    cdef Py_ssize_t key(self, Py_ssize_t a) noexcept nogil
    cdef double* load(self, Point point, FloatBuffer into, double* intercept) except NULL nogil
    cdef int save(self, const double* w, const double* intercept, Point point) except -1 nogil
    cdef int predict(self, const double* w, const double* intercept, double* raw) except -1 nogil
    cdef int predict_point(self, Point point, double* raw) except -1 nogil


cdef inline Py_ssize_t group_size(Workspace space, Py_ssize_t group) noexcept nogil:
    if space.group_of == NULL:
        return 1
    return space.group_starts[group + 1] - space.group_starts[group]


cdef inline Py_ssize_t member(Workspace space, Py_ssize_t group, Py_ssize_t i) noexcept nogil:
    return group if space.group_of == NULL else space.group_members[space.group_starts[group] + i]
