"""The smooth part of a subproblem, linear'w + w'Hw / 2, in three ways to store H.

A pass works on a few active coordinates (index `a`) of the working set (index `j`) and
keeps a `state` that is affine in them, so that states mix as the coefficients do.
"""

from libc.stdint cimport int64_t
from libc.string cimport memset

from .blas cimport axpy, dot

import numpy as np


def aligned_empty(Py_ssize_t size):
    """Starts on a cache line, where vector loads are fastest."""
    cdef double[::1] space = np.empty(size + 8)
    cdef Py_ssize_t skip = (-<size_t>&space[0] % 64) // 8
    return space[skip:skip + size]


cdef class Quadratic:
    def __init__(self, diagonal, Py_ssize_t state_size, double move_cost):
        self.size = len(diagonal)
        self.diagonal = diagonal
        self.state_size = state_size
        self.move_cost = move_cost
        self.state = aligned_empty(state_size)

    def set_gradient(self, const double[::1] w, gradient):
        """Choose the linear term so that the model has this gradient at `w`."""
        product = np.empty(self.size)
        cdef double[::1] out = product
        with nogil:
            self.multiply(&w[0], &out[0])
        self.linear = gradient - product

    cdef void multiply(self, const double* w, double* out) noexcept nogil:
        """out = H w."""

    cdef int focus(self, const Py_ssize_t* active, Py_ssize_t count, double* g) except -1 nogil:
        """Choose the active coordinates, right after `multiply`; `g` is the whole gradient."""
        self.active = active
        self.n_active = count
        return 0

    cdef double gradient(self, Py_ssize_t a) noexcept nogil:
        return 0

    cdef void move(self, Py_ssize_t a, double step, double* state) noexcept nogil:
        """Update `state` for a step in one active coordinate."""

    cdef double value(self, const double* x, const double* state) noexcept nogil:
        return 0

    cdef const double* row(self, Py_ssize_t j) noexcept nogil:
        """A row of H, or NULL where H is not stored."""
        return NULL

    cdef const double* active_row(self, Py_ssize_t a) noexcept nogil:
        """A row of H among the active coordinates, or NULL where H is not stored."""
        return NULL


cdef class Gram(Quadratic):
    """H is the leading `size` rows and columns of a matrix; the state is the gradient."""

    cdef const double[:, ::1] matrix
    cdef double[::1] block
    cdef Py_ssize_t stride

    def __init__(self, matrix, Py_ssize_t size):
        Quadratic.__init__(self, matrix.diagonal()[:size].copy(), size, size)
        self.matrix = matrix
        self.block = aligned_empty((min(size, 64) + 7) ** 2)

    cdef void multiply(self, const double* w, double* out) noexcept nogil:
        cdef Py_ssize_t j
        memset(out, 0, self.size * sizeof(double))
        for j in range(self.size):
            if w[j] != 0:
                axpy(self.size, w[j], &self.matrix[j, 0], out)

    cdef int focus(self, const Py_ssize_t* active, Py_ssize_t count, double* g) except -1 nogil:
        cdef Py_ssize_t a, b
        cdef const double* source
        cdef double* target
        Quadratic.focus(self, active, count, g)
        self.state_size = count
        self.move_cost = count
        self.stride = (count + 7) // 8 * 8
        if self.block.shape[0] < count * self.stride:
            with gil:
                self.block = aligned_empty((min(count + count // 2, self.size) + 7) ** 2)
        for a in range(count):
            self.state[a] = g[active[a]]
            source = &self.matrix[active[a], 0]
            target = &self.block[a * self.stride]
            for b in range(count):
                target[b] = source[active[b]]
        return 0

    cdef double gradient(self, Py_ssize_t a) noexcept nogil:
        return self.state[a]

    cdef void move(self, Py_ssize_t a, double step, double* state) noexcept nogil:
        axpy(self.n_active, step, &self.block[a * self.stride], state)

    cdef double value(self, const double* x, const double* state) noexcept nogil:
        cdef Py_ssize_t a
        cdef double total = 0
        for a in range(self.n_active):
            total += x[a] * (state[a] + self.linear[self.active[a]])
        return 0.5 * total

    cdef const double* row(self, Py_ssize_t j) noexcept nogil:
        return &self.matrix[j, 0]

    cdef const double* active_row(self, Py_ssize_t a) noexcept nogil:
        return &self.block[a * self.stride]


cdef class Factored(Quadratic):
    """H = Z' S Z, where S is 1 on the first `n_added` rows and -1 after; the state is Z w."""

    cdef Py_ssize_t n_added

    cdef double column_dot(self, Py_ssize_t j) noexcept nogil:
        return 0

    cdef void column_add(self, Py_ssize_t j, double step, double* state) noexcept nogil:
        pass

    cdef void multiply(self, const double* w, double* out) noexcept nogil:
        cdef Py_ssize_t j
        memset(&self.state[0], 0, self.state_size * sizeof(double))
        for j in range(self.size):
            if w[j] != 0:
                self.column_add(j, w[j], &self.state[0])
        for j in range(self.size):
            out[j] = self.column_dot(j)

    cdef double gradient(self, Py_ssize_t a) noexcept nogil:
        return self.linear[self.active[a]] + self.column_dot(self.active[a])

    cdef void move(self, Py_ssize_t a, double step, double* state) noexcept nogil:
        self.column_add(self.active[a], step, state)

    cdef double value(self, const double* x, const double* state) noexcept nogil:
        cdef Py_ssize_t a
        cdef const double* rest = state + self.n_added
        cdef double total = dot(self.n_added, state, state)
        total = 0.5 * (total - dot(self.state_size - self.n_added, rest, rest))
        for a in range(self.n_active):
            total += x[a] * self.linear[self.active[a]]
        return total


cdef class DenseFactor(Factored):
    """Z is dense, given by its columns, and all of its rows are added."""

    cdef const double[:, ::1] columns

    def __init__(self, columns):
        self.columns = columns
        self.n_added = columns.shape[1]
        diagonal = np.einsum("ji,ji->j", columns, columns)
        Quadratic.__init__(self, diagonal, self.n_added, self.n_added)

    cdef double column_dot(self, Py_ssize_t j) noexcept nogil:
        return dot(self.n_added, &self.columns[j, 0], &self.state[0])

    cdef void column_add(self, Py_ssize_t j, double step, double* state) noexcept nogil:
        axpy(self.n_added, step, &self.columns[j, 0], state)


cdef class SparseFactor(Factored):
    """Z is a CSC matrix with sorted rows."""

    cdef const double[::1] data
    cdef const int64_t[::1] rows, starts
    cdef int64_t[::1] first_subtracted

    def __init__(self, matrix, Py_ssize_t n_added):
        cdef Py_ssize_t j, k, size = matrix.shape[1]
        self.data = matrix.data
        self.rows = matrix.indices.astype(np.int64, copy=False)
        self.starts = matrix.indptr.astype(np.int64, copy=False)
        self.first_subtracted = np.array(self.starts[1:])
        self.n_added = n_added
        diagonal = np.zeros(size)
        cdef double[::1] squares = diagonal
        with nogil:
            for j in range(size):
                for k in range(self.starts[j], self.starts[j + 1]):
                    if self.rows[k] < n_added:
                        squares[j] += self.data[k] * self.data[k]
                    else:
                        squares[j] -= self.data[k] * self.data[k]
                        self.first_subtracted[j] -= 1
        Quadratic.__init__(self, diagonal, matrix.shape[0], 4.0 * matrix.nnz / size)

    cdef double column_dot(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(self.starts[j], self.first_subtracted[j]):
            total += self.data[k] * self.state[self.rows[k]]
        for k in range(self.first_subtracted[j], self.starts[j + 1]):
            total -= self.data[k] * self.state[self.rows[k]]
        return total

    cdef void column_add(self, Py_ssize_t j, double step, double* state) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.starts[j], self.starts[j + 1]):
            state[self.rows[k]] += step * self.data[k]
