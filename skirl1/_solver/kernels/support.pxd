from .active cimport ActiveSet
from .buffers cimport FloatBuffer, IndexBuffer
from .cholesky cimport Cholesky
from .formulas cimport Penalty
from .monitor cimport Monitor


cdef class SupportNewton:
    cdef Cholesky factor
    cdef Py_ssize_t edition, n_known, n_support
    # For each row of the factor: the model's coordinate, and what the penalty adds to it.
    cdef IndexBuffer members
    cdef FloatBuffer shifts
    # For each coordinate of the model: its row, or -1.
    cdef IndexBuffer rows
    # For each active coordinate.
    cdef FloatBuffer storage
    cdef double* pushes
    cdef double* wanted
    cdef double* turns
    cdef double* stale
    cdef double* direction
    cdef double slack, update_cost, rebuild_cost, objective
    cdef bint is_tangent, met_edge, may_project, keeps_rows
    cdef double spent

    cdef double plan(self, ActiveSet active, Penalty penalty) except -1 nogil
    cdef void _differentiate(self, ActiveSet active, Penalty penalty, Py_ssize_t b) noexcept nogil
    cdef bint _is_outdated(self, ActiveSet active, Py_ssize_t b) noexcept nogil
    cdef int improve(
        self, ActiveSet active, Penalty penalty, double objective, Monitor monitor
    ) except -1 nogil
    cdef bint _update(self, ActiveSet active) noexcept nogil
    cdef bint _rebuild(self, ActiveSet active, bint with_bend) noexcept nogil
    cdef void _forget(self, Py_ssize_t count) noexcept nogil
    cdef void _write_row(
        self, ActiveSet active, Py_ssize_t s, Py_ssize_t b, Py_ssize_t a, bint with_bend
    ) noexcept nogil
    cdef bint _search(self, ActiveSet active, Penalty penalty) noexcept nogil
    cdef void _step(self, ActiveSet active, double length) noexcept nogil
