from .blocks cimport BlockMoves
from .buffers cimport FloatBuffer, IndexBuffer
from .coordinates cimport Coordinates
from .formulas cimport Penalty
from .quadratic cimport Quadratic


cdef class ActiveSet:
    cdef Quadratic model
    cdef Coordinates whole, at
    cdef BlockMoves blocks
    cdef double l2
    # How far the smooth part has fallen since `restart`: far more exact than its value.
    cdef double fall
    cdef bint positive
    cdef Py_ssize_t size, edition, n_slots, n_focused
    cdef Py_ssize_t* slot
    cdef double* x
    cdef double* curvature
    cdef double* has_edge
    cdef double* trial
    cdef double* trial_state
    cdef double* spare
    # What the latest sweep saw.
    cdef double* change
    cdef double residual
    cdef bint signs_changed
    cdef IndexBuffer slots
    cdef FloatBuffer storage

    cdef int tidy(self, const double* w) except -1 nogil
    cdef int enlist(self, Py_ssize_t block) except -1 nogil
    cdef int begin(
        self, Penalty penalty, const double* factors, const double* w, const double* gradient
    ) except -1 nogil
    cdef double restart(self) noexcept nogil
    cdef int sweep(self, Penalty penalty, bint jumps) except -1 nogil
    cdef void _shrink_single(
        self, Penalty penalty, Py_ssize_t b, Py_ssize_t a, bint jumps
    ) noexcept nogil
    cdef int _shrink_block(self, Penalty penalty, Py_ssize_t b, bint jumps) except -1 nogil
    cdef int _take_block(self, Py_ssize_t b) except -1 nogil
    cdef void _put_block(self, Py_ssize_t b) noexcept nogil
    cdef int move_exactly(self, Penalty penalty, Py_ssize_t b) except -1 nogil
    cdef double objective(self, Penalty penalty) noexcept nogil
    cdef double trial_objective(self, Penalty penalty) noexcept nogil
    cdef double room(self, double most) noexcept nogil
    cdef void scale_trial(self, double length) noexcept nogil
    cdef double follow_trial(self, Penalty penalty, double objective) noexcept nogil
    cdef void accept_trial(self) noexcept nogil
