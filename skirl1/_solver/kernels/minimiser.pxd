from .descent cimport Descent
from .exchange cimport Exchanges
from .hessian cimport Hessian
from .monitor cimport Monitor
from .point cimport Goal, Point
from .workspace cimport Workspace


cdef class Minimiser:
    cdef readonly Workspace space
    cdef readonly bint has_costly_loss
    cdef Monitor monitor
    cdef Hessian hessian
    cdef Descent descent
    cdef Exchanges exchanges
    cdef Py_ssize_t epoch

    cdef int solve(self, Point start, Goal goal, Py_ssize_t limit, Point result) except -1 nogil
    cdef const double* model_at(self, Point point, Goal goal) except NULL nogil
    cdef int save_proposal(self, const double* x, Point result) except -1 nogil
