cdef extern from "skirl1/_solver/kernels/elementary.h" nogil:
    void exp_of_negatives(double* values, Py_ssize_t count)
    void log1p_of_positives(double* values, Py_ssize_t count)
