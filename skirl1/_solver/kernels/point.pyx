"""What the solvers are asked for, and what they return."""

from libc.math cimport INFINITY
from libc.stdlib cimport free, malloc
from libc.string cimport memcmp, memcpy

from .buffers cimport float_array, floats, index_array, indices

import numpy as np


cdef class Point:
    """A model in the solver's units, with how its search ended.

    Only the non-zero coefficients are kept, under ascending keys: output * n_features + feature.
    """

    def __cinit__(self):
        self.objective = self.residual = INFINITY
        self.epoch = -1

    def __init__(self, keys, values, intercept, Py_ssize_t n_features):
        keys = np.ascontiguousarray(keys, np.intp)
        values = np.ascontiguousarray(values, np.float64).reshape(len(keys))
        intercept = np.ascontiguousarray(intercept, np.float64)
        self.allocate(len(keys), len(intercept))
        memcpy(self.key, indices(keys), self.size * sizeof(Py_ssize_t))
        memcpy(self.value, floats(values), self.size * sizeof(double))
        memcpy(self.bias, floats(intercept), self.n_outputs * sizeof(double))
        self.n_features = n_features

    def __dealloc__(self):
        free(self.bias)

    def __reduce__(self):
        state = self.objective, self.residual, <int>self.status, self.n_iter
        return Point, (self.keys, self.values, self.intercept, self.n_features), state

    def __setstate__(self, state):
        self.objective, self.residual, self.status, self.n_iter = state

    cdef int allocate(self, Py_ssize_t size, Py_ssize_t n_outputs) except -1 nogil:
        free(self.bias)
        self.size = self.n_outputs = 0
        self.bias = <double*>malloc((n_outputs + 2 * size + 1) * sizeof(double))
        if self.bias == NULL:
            with gil:
                raise MemoryError()
        self.value = self.bias + n_outputs
        self.key = <Py_ssize_t*>(self.value + size)
        self.size, self.n_outputs = size, n_outputs
        return 0

    cdef int become(self, Point other) except -1 nogil:
        self.allocate(other.size, other.n_outputs)
        memcpy(self.bias, other.bias, (other.n_outputs + 2 * other.size) * sizeof(double))
        self.n_features, self.n_iter, self.status = other.n_features, other.n_iter, other.status
        self.objective, self.residual = other.objective, other.residual
        self.epoch, self.n_seen, self.is_draft = other.epoch, other.n_seen, other.is_draft
        return 0

    cdef bint has_pattern_of(self, Point other) noexcept nogil:
        if self.size != other.size:
            return False
        return memcmp(self.key, other.key, self.size * sizeof(Py_ssize_t)) == 0

    cdef bint beats(self, Point incumbent) noexcept nogil:
        if self.status == MAX_ITER:
            return False
        # Separation lowers the objective too, but is no minimum to give up a true one for.
        if self.status != CONVERGED and incumbent.status == CONVERGED:
            return False
        return self.objective < incumbent.objective * (1 - 1e-9)

    def same_pattern(self, Point other not None):
        return self.has_pattern_of(other)

    def is_better(self, Point incumbent not None):
        """Whether this is a minimum that is lower by more than the solver's noise."""
        return self.beats(incumbent)

    def copy(self):
        cdef Point twin = Point.__new__(Point)
        twin.become(self)
        return twin

    @property
    def keys(self):
        return index_array(self.key, self.size)

    @property
    def values(self):
        return float_array(self.value, self.size)

    @property
    def intercept(self):
        return float_array(self.bias, self.n_outputs)

    @property
    def is_converged(self):
        return self.status == CONVERGED

    @property
    def is_separated(self):
        return self.status == SATURATED or self.status == PARTLY_SEPARATED

    @property
    def is_final(self):
        """Whether more features could not help the search that ended here."""
        return self.status == MAX_ITER or self.status == SATURATED


def stack(list points, Py_ssize_t n_outputs):
    """The (values, keys, row starts) of a CSR matrix of the points, and their intercepts."""
    cdef Point point
    cdef Py_ssize_t i = 0, at = 0
    starts = np.cumsum([0] + [point.size for point in points], dtype=np.intp)
    values, keys = np.empty(starts[len(points)]), np.empty(starts[len(points)], np.intp)
    intercepts = np.empty((len(points), n_outputs))
    cdef double* value = floats(values)
    cdef Py_ssize_t* key = indices(keys)
    cdef double* bias = floats(intercepts)
    for point in points:
        memcpy(value + at, point.value, point.size * sizeof(double))
        memcpy(key + at, point.key, point.size * sizeof(Py_ssize_t))
        memcpy(bias + i * n_outputs, point.bias, min(n_outputs, point.n_outputs) * sizeof(double))
        at += point.size
        i += 1
    return values, keys, starts, intercepts


cdef class Goal:
    """What to descend on. A descent tries for a KKT residual of `aim`, and needs one of `tol`.

    A `draft` is only compared with others, so it stops at `draft_tol` and is not examined for
    separation. A `rough` descent only guides a later one, and may stop early. `jumps` lets blocks
    move to and from zero exactly, not only by the KKT conditions, and `swaps` lets one replace
    another.
    """

    def __init__(
        self, Penalty penalty not None, double tol, double aim, bint rough=False, double draft_tol=0
    ):
        self.penalty, self.tol, self.aim, self.draft_tol = penalty, tol, aim, draft_tol
        self.rough, self.draft, self.jumps = rough, rough, True

    def without_jumps(self):
        cdef Goal goal = Goal(self.penalty, self.tol, self.aim, self.rough, self.draft_tol)
        goal.draft, goal.jumps = self.draft, False
        return goal

    def as_draft(self, bint swaps=True, double slack=1):
        cdef double aim = max(slack * self.draft_tol, self.aim)
        cdef Goal goal = Goal(self.penalty, max(aim, self.tol), aim, self.rough, self.draft_tol)
        goal.draft, goal.jumps, goal.swaps = True, self.jumps, swaps and self.jumps
        return goal
