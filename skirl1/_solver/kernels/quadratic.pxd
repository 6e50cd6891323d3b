cdef class Quadratic:
    cdef readonly Py_ssize_t size
    cdef readonly object diagonal
    cdef const double[::1] linear
    cdef double[::1] state
    cdef Py_ssize_t state_size, n_active
    cdef const Py_ssize_t* active
    cdef double move_cost

    cdef void multiply(self, const double* w, double* out) noexcept nogil
    cdef int focus(self, const Py_ssize_t* active, Py_ssize_t count, double* g) except -1 nogil
    cdef double gradient(self, Py_ssize_t a) noexcept nogil
    cdef void move(self, Py_ssize_t a, double step, double* state) noexcept nogil
    cdef double value(self, const double* x, const double* state) noexcept nogil
    cdef const double* row(self, Py_ssize_t j) noexcept nogil
    cdef const double* active_row(self, Py_ssize_t a) noexcept nogil
