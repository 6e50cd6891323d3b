from .active cimport ActiveSet
from .blocks cimport BlockMoves
from .buffers cimport FloatBuffer, Ranking
from .coordinates cimport Coordinates
from .formulas cimport Penalty
from .moves cimport PullFloor
from .passes cimport GuardedPasses
from .quadratic cimport Quadratic


cdef class Descent:
    cdef Quadratic model
    cdef Coordinates at
    cdef BlockMoves blocks
    cdef ActiveSet active
    cdef GuardedPasses passes
    cdef Ranking movers
    cdef FloatBuffer gradients, known, curvatures
    cdef double* gradient
    cdef double* curvature
    cdef const double* factors
    cdef Py_ssize_t edition, n_measured, known_revision, n_support
    cdef double l2, least_curvature, most_curvature, least_factor, sensitivity
    cdef PullFloor floor
    cdef double tol, residual, objective
    cdef bint positive, jumps, finished

    cdef int attach(self, Quadratic model) except -1 nogil
    cdef Py_ssize_t run(
        self, Penalty penalty, const double* factors, double* w, double tol, Py_ssize_t budget,
        bint jumps, bint swaps,
    ) except -1 nogil
    cdef void _prepare(self, Penalty penalty, const double* factors, bint jumps) noexcept nogil
    cdef int _look(self, Penalty penalty, const double* w, double tol) except -1 nogil
    cdef double _refresh(self, Penalty penalty, const double* w) noexcept nogil
    cdef int _survey(self, Penalty penalty, const double* w) except -1 nogil
    cdef int _list_if_moving(
        self, Penalty penalty, Py_ssize_t b, const double* w, bint violated
    ) except -1 nogil
    cdef double _gain_of_keeping(
        self, Penalty penalty, Py_ssize_t j, double w, double factor
    ) noexcept nogil
    cdef Py_ssize_t _improve(
        self, Penalty penalty, double* w, Py_ssize_t budget, bint hurried
    ) except -1 nogil
    cdef bint _swap(self, Penalty penalty, double* w) noexcept nogil
