cdef class Monitor:
    cdef double work
    cdef bint records
    cdef object checkpoint, history

    cdef int spend(self, double work) except -1 nogil
    cdef int begin_stage(self, double offset) except -1 nogil
    cdef int record(
        self, double objective, double reference, double residual, double step, bint mixed
    ) except -1 nogil
