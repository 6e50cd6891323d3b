from .active cimport ActiveSet
from .steps cimport Anderson, SupportNewton


cdef class GuardedPasses:
    cdef Anderson anderson
    cdef SupportNewton newton
    cdef Py_ssize_t since_newton
    cdef double eta, beta, work
    cdef object checkpoint, record
    cdef double[::1] previous

    cdef Py_ssize_t run(
        self, ActiveSet active, double target, Py_ssize_t budget, bint jumps
    ) except -1 nogil
    cdef int spend(self, double work) except -1 nogil
    cdef int _report(
        self, ActiveSet active, double objective, double reference, bint mixed
    ) except -1 nogil
