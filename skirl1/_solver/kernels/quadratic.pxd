from .buffers cimport FloatBuffer, IndexBuffer


cdef class Quadratic:
    cdef Py_ssize_t size, state_size, n_active
    # `edition` changes when the old entries of H do, and `revision` on any change at all.
    cdef Py_ssize_t edition, revision
    cdef const Py_ssize_t* active
    cdef double move_cost
    cdef FloatBuffer diagonal, linear, state

    cdef void clear(self) noexcept nogil
    cdef int set_gradient(self, const double* w, const double* gradient) except -1 nogil
    cdef void multiply(self, const double* w, double* out) noexcept nogil
    cdef int focus(
        self, const Py_ssize_t* active, Py_ssize_t n_kept, Py_ssize_t count, const double* gradient
    ) except -1 nogil
    cdef double gradient(self, Py_ssize_t a) noexcept nogil
    cdef void move(self, Py_ssize_t a, double step, double* state) noexcept nogil
    cdef double value(self, const double* x, const double* state) noexcept nogil
    cdef double rise(
        self, const double* x, const double* other, const double* other_state
    ) noexcept nogil
    cdef const double* row(self, Py_ssize_t j) noexcept nogil
    cdef int copy_block(self, Py_ssize_t first, Py_ssize_t count, double* out) except -1 nogil


cdef class Gram(Quadratic):
    cdef FloatBuffer matrix, block
    cdef Py_ssize_t stride, block_stride

    cdef double* open_rows(self, Py_ssize_t size, Py_ssize_t most) except NULL nogil
    cdef void close_rows(self, Py_ssize_t size) noexcept nogil


cdef class Factored(Quadratic):
    cdef IndexBuffer starts, splits, rows
    cdef FloatBuffer data, scratch
    cdef Py_ssize_t n_added, n_entries

    cdef int shape(self, Py_ssize_t n_added, Py_ssize_t n_subtracted) except -1 nogil
    cdef int open_column(self, Py_ssize_t most_entries) except -1 nogil
    cdef void put(self, Py_ssize_t row, double value) noexcept nogil
    cdef void close_column(self) noexcept nogil
    cdef double column_dot(self, Py_ssize_t j, const double* state) noexcept nogil
    cdef void column_add(self, Py_ssize_t j, double step, double* state) noexcept nogil
