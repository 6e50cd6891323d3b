from .active cimport ActiveSet
from .anderson cimport Anderson
from .buffers cimport FloatBuffer
from .formulas cimport Penalty
from .monitor cimport Monitor
from .support cimport SupportNewton


cdef class GuardedPasses:
    cdef Anderson anderson
    cdef SupportNewton newton
    cdef Monitor monitor
    cdef double eta, beta
    cdef double objective, offset, credit, next_plan, patience
    cdef bint is_recorded
    cdef FloatBuffer previous

    cdef Py_ssize_t run(
        self, ActiveSet active, Penalty penalty, double target, Py_ssize_t budget, bint jumps
    ) except -1 nogil
    cdef int _mix(self, ActiveSet active, Penalty penalty, double reference) except -1 nogil
    cdef int _newton_step(self, ActiveSet active, Penalty penalty, double outlook) except -1 nogil
    cdef int _report(self, ActiveSet active, double reference, bint mixed) except -1 nogil
