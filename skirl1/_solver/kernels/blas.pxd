# The two BLAS routines of the inner loops, without Fortran's pointers to scalars.

from scipy.linalg.cython_blas cimport daxpy, ddot


cdef inline void axpy(Py_ssize_t size, double a, const double* x, double* y) noexcept nogil:
    cdef int n = <int>size, one = 1
    daxpy(&n, &a, <double*>x, &one, y, &one)


cdef inline double dot(Py_ssize_t size, const double* x, const double* y) noexcept nogil:
    cdef int n = <int>size, one = 1
    return ddot(&n, <double*>x, &one, <double*>y, &one)
