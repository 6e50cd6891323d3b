from .buffers cimport FloatBuffer


cdef class Cholesky:
    cdef Py_ssize_t size, stride
    cdef FloatBuffer entries, rotations

    cdef int reserve(self, Py_ssize_t size) except -1 nogil
    cdef double* row(self, Py_ssize_t i) noexcept nogil
    cdef bint append(self) noexcept nogil
    cdef bint factorize(self, Py_ssize_t size) noexcept nogil
    cdef void remove(self, Py_ssize_t s) noexcept nogil
    cdef void forward(self, double* vector) noexcept nogil
    cdef void backward(self, double* vector) noexcept nogil
