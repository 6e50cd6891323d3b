"""Loops over the user's matrix, in float32 or float64, with sums in float64."""

from cython cimport floating
from libc.stdint cimport int32_t, int64_t

import numpy as np

ctypedef fused index:
    int32_t
    int64_t


cdef enum:
    # Independent running sums, which the compiler may keep in vector registers.
    LANES = 8


cdef const Py_ssize_t* first_of(const Py_ssize_t[::1] rows) noexcept:
    if rows is None:
        return NULL
    return &rows[0]


def dense_moments(
    const floating[:, :] X, const Py_ssize_t[::1] rows, const double[::1] weights,
    const double[::1] center,
):
    """For each column of a contiguous X, the weighted sums of (x - center) and of its square.

    `weights` are those of `rows`, which may be None for all.
    """
    cdef Py_ssize_t i, j, n = weights.shape[0], d = X.shape[1]
    cdef const Py_ssize_t* row = first_of(rows)
    cdef bint by_rows = not X.is_f_contig()
    result = np.zeros((2, d))
    cdef double[::1] first = result[0], second = result[1]
    with nogil:
        if by_rows:
            for i in range(n):
                j = row[i] if row else i
                add_row(&X[j, 0], d, weights[i], &center[0], &first[0], &second[0])
        else:
            for j in range(d):
                add_column(&X[0, j], row, n, &weights[0], center[j], &first[j], &second[j])
    return result


cdef void add_row(
    const floating* x, Py_ssize_t d, double weight, const double* center, double* first,
    double* second,
) noexcept nogil:
    cdef Py_ssize_t j
    cdef double deviation
    for j in range(d):
        deviation = x[j] - center[j]
        first[j] += weight * deviation
        second[j] += weight * deviation * deviation


cdef void add_column(
    const floating* x, const Py_ssize_t* rows, Py_ssize_t n, const double* weights, double center,
    double* first, double* second,
) noexcept nogil:
    cdef Py_ssize_t i, batch, lane, whole = n - n % LANES
    cdef double deviation
    cdef double[LANES] firsts, seconds
    for lane in range(LANES):
        firsts[lane] = seconds[lane] = 0
    for batch in range(n // LANES):
        i = batch * LANES
        if rows == NULL:
            for lane in range(LANES):
                deviation = x[i + lane] - center
                firsts[lane] += weights[i + lane] * deviation
                seconds[lane] += weights[i + lane] * deviation * deviation
        else:
            for lane in range(LANES):
                deviation = x[rows[i + lane]] - center
                firsts[lane] += weights[i + lane] * deviation
                seconds[lane] += weights[i + lane] * deviation * deviation
    for i in range(whole, n):
        deviation = x[rows[i] if rows else i] - center
        firsts[0] += weights[i] * deviation
        seconds[0] += weights[i] * deviation * deviation
    for lane in range(LANES):
        first[0] += firsts[lane]
        second[0] += seconds[lane]


def narrow_copy(
    const floating[:, :] X, const Py_ssize_t[::1] rows, const double[::1] center,
    const double[::1] scale,
):
    """(X[rows] - center) * scale in float32, in the order of X; `rows` may be None for all."""
    cdef Py_ssize_t i, j, d = X.shape[1], n = X.shape[0] if rows is None else rows.shape[0]
    cdef const Py_ssize_t* row = first_of(rows)
    cdef bint by_rows = not X.is_f_contig()
    result = np.empty((n, d) if by_rows else (d, n), np.float32)
    cdef float[:, ::1] out = result
    with nogil:
        for i in range(n if by_rows else 0):
            narrow_row(&X[row[i] if row else i, 0], d, &center[0], &scale[0], &out[i, 0])
        for j in range(0 if by_rows else d):
            narrow_column(&X[0, j], row, n, center[j], scale[j], &out[j, 0])
    return result if by_rows else result.T


cdef void narrow_row(
    const floating* x, Py_ssize_t d, const double* center, const double* scale, float* out
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(d):
        out[j] = <float>((x[j] - center[j]) * scale[j])


cdef void narrow_column(
    const floating* x, const Py_ssize_t* rows, Py_ssize_t n, double center, double scale, float* out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = <float>((x[rows[i] if rows else i] - center) * scale)


def sparse_moments(
    const floating[::1] data,
    const index[::1] rows,
    const index[::1] starts,
    const double[::1] weights,
):
    """The mean and variance of each column of a CSC matrix; the weights sum to one."""
    cdef Py_ssize_t j, k, stored, d = starts.shape[0] - 1
    cdef Py_ssize_t n_weighted = np.count_nonzero(weights)
    cdef double mean, spread, covered
    result = np.empty((2, d))
    cdef double[:, ::1] out = result
    with nogil:
        for j in range(d):
            mean = spread = covered = 0
            stored = 0
            for k in range(starts[j], starts[j + 1]):
                mean += weights[rows[k]] * data[k]
                covered += weights[rows[k]]
                stored += weights[rows[k]] > 0
            for k in range(starts[j], starts[j + 1]):
                if weights[rows[k]] > 0:
                    spread += weights[rows[k]] * (data[k] - mean) * (data[k] - mean)
            if stored < n_weighted:
                spread += max(1 - covered, 0) * mean * mean
            out[0, j] = mean
            out[1, j] = spread
    return result


def sparse_correlate(
    const floating[::1] data,
    const index[::1] rows,
    const index[::1] starts,
    const double[:, ::1] vectors,
):
    """vectors' X for a CSC matrix X and (n_samples, n_vectors) `vectors`."""
    cdef Py_ssize_t j, k, v, width = vectors.shape[1], d = starts.shape[0] - 1
    cdef double total, entry
    cdef const double* row
    result = np.empty((width, d))
    cdef double[:, ::1] out = result
    cdef double[::1] sums = np.zeros(width)
    with nogil:
        for j in range(d):
            if width == 1:
                total = 0
                for k in range(starts[j], starts[j + 1]):
                    total += data[k] * vectors[rows[k], 0]
                out[0, j] = total
                continue
            for k in range(starts[j], starts[j + 1]):
                entry = data[k]
                row = &vectors[rows[k], 0]
                for v in range(width):
                    sums[v] += entry * row[v]
            for v in range(width):
                out[v, j] = sums[v]
                sums[v] = 0
    return result


def sparse_narrow_correlate(
    const floating[::1] data,
    const index[::1] rows,
    const index[::1] starts,
    const float[:, ::1] vectors,
    const double[::1] totals,
    const double[::1] center,
    const double[::1] scale,
    Py_ssize_t run,
):
    """vectors' (X - center) * scale in float32; `totals` are the vectors' sums.

    Sums in float32 take at most `run` terms. A row that is left out has zeros in `vectors`.
    """
    cdef Py_ssize_t j, k, v, end, width = vectors.shape[1], d = starts.shape[0] - 1
    cdef float entry
    cdef const float* row
    result = np.empty((width, d), np.float32)
    cdef float[:, ::1] out = result
    cdef float[::1] narrow_sums = np.zeros(width, np.float32)
    cdef double[::1] wide_sums = np.empty(width)
    cdef float* narrow = &narrow_sums[0]
    cdef double* wide = &wide_sums[0]
    with nogil:
        for j in range(d):
            for v in range(width):
                wide[v] = -totals[v] * (center[j] * scale[j])
            end = starts[j]
            while end < starts[j + 1] and scale[j] != 0:
                for k in range(end, min(end + run, starts[j + 1])):
                    entry = <float>min(max(data[k] * scale[j], -1e30), 1e30)
                    row = &vectors[rows[k], 0]
                    for v in range(width):
                        narrow[v] += entry * row[v]
                for v in range(width):
                    wide[v] += narrow[v]
                    narrow[v] = 0
                end += run
            for v in range(width):
                out[v, j] = <float>wide[v]
    return result
