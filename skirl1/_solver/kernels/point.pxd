from .formulas cimport Penalty


cpdef enum Status:
    CONVERGED
    MAX_ITER
    STALLED  # the steps stopped with the residual above tol
    DIVERGED
    COLLAPSED  # a published solver ended with no features, although one would gain
    PARTLY_SEPARATED  # some coefficients would grow without end
    SATURATED  # all samples are fitted perfectly, by coefficients that would too
    ROUNDED  # converged in float64, but not once rounded to float32


cdef class Point:
    cdef Py_ssize_t* key
    cdef double* value
    cdef double* bias
    cdef readonly Py_ssize_t size, n_outputs
    cdef public Py_ssize_t n_features, n_iter
    cdef public double objective, residual
    cdef public Status status
    cdef readonly bint is_draft
    # The point is a minimum over the first `n_seen` columns of a workspace in this `epoch`.
    cdef Py_ssize_t epoch, n_seen

    cdef int allocate(self, Py_ssize_t size, Py_ssize_t n_outputs) except -1 nogil
    cdef int become(self, Point other) except -1 nogil
    cdef bint has_pattern_of(self, Point other) noexcept nogil
    cdef bint beats(self, Point incumbent) noexcept nogil


cdef class Goal:
    cdef readonly Penalty penalty
    cdef readonly double tol, aim, draft_tol
    cdef readonly bint rough, draft, jumps, swaps
