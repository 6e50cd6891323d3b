from .buffers cimport FloatBuffer, IndexBuffer, Ranking
from .descent cimport Descent
from .formulas cimport Penalty


cdef class Exchanges:
    cdef Descent descent
    cdef Py_ssize_t k, size
    cdef IndexBuffer indices
    cdef FloatBuffer storage, proposals
    cdef Ranking shortlist, ranking
    cdef Py_ssize_t* support
    cdef const double* w
    cdef double* inverse
    cdef double* rows
    cdef double* fits
    cdef double* left
    cdef double* pushes
    cdef double* drifts
    cdef double* carried
    cdef double* sizes
    cdef double* moved
    cdef double* along

    cdef Py_ssize_t propose(
        self, Penalty penalty, const double* w, Py_ssize_t count
    ) except -1 nogil
    cdef int _regress(self) except -1 nogil
    cdef int _list_entries(self, Penalty penalty) except -1 nogil
    cdef int _list_exits(self, Penalty penalty, Py_ssize_t i) except -1 nogil
    cdef double _work_out(self, Penalty penalty, Py_ssize_t move, double* out) noexcept nogil
    cdef double _cost(self, Penalty penalty, double step) noexcept nogil
    cdef double _best_step(
        self, Penalty penalty, Py_ssize_t i, Py_ssize_t j, double shift, double share, double* step
    ) noexcept nogil
