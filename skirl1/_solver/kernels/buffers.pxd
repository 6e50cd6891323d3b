cdef class Buffer:
    cdef void* allocation
    cdef char* start
    cdef Py_ssize_t capacity

    cdef void* grow(self, Py_ssize_t n_bytes) except NULL nogil


cdef class FloatBuffer(Buffer):
    cdef double* data

    cdef double* reserve(self, Py_ssize_t size) except NULL nogil
    cdef double* zeros(self, Py_ssize_t size) except NULL nogil


cdef class IndexBuffer(Buffer):
    cdef Py_ssize_t* data

    cdef Py_ssize_t* reserve(self, Py_ssize_t size) except NULL nogil


cdef struct Ranked:
    double score
    Py_ssize_t item


cdef class Ranking(Buffer):
    cdef Ranked* entries
    cdef Py_ssize_t size

    cdef int add(self, double score, Py_ssize_t item) except -1 nogil
    cdef void keep_best(self, Py_ssize_t count) noexcept nogil


cdef double* floats(object array) except? NULL
cdef Py_ssize_t* indices(object array) except? NULL
cdef void* address(object array) except? NULL
cdef object float_array(const double* data, Py_ssize_t size)
cdef object index_array(const Py_ssize_t* data, Py_ssize_t size)


cdef extern from "Python.h" nogil:
    # Borrowed from a list that no other thread can reach.
    void* item "PyList_GET_ITEM"(object items, Py_ssize_t i)
