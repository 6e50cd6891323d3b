"""Loops over the user's matrix, in float32 or float64, with sums in float64."""

from cython cimport floating
from libc.stdint cimport int32_t, int64_t

import numpy as np

ctypedef fused index:
    int32_t
    int64_t


cdef enum:
    # Independent running sums, which the compiler may keep in vector registers.
    LANES = 32


def dense_moments(const floating[:, :] X, const double[::1] weights, const double[::1] center):
    """For each column of a contiguous X, the weighted sums of (x - center) and of its square."""
    cdef Py_ssize_t i, j, n = X.shape[0], d = X.shape[1]
    cdef bint by_rows = not X.is_f_contig()
    result = np.zeros((2, d))
    cdef double[::1] first = result[0], second = result[1]
    with nogil:
        if by_rows:
            for i in range(n):
                add_row(&X[i, 0], d, weights[i], &center[0], &first[0], &second[0])
        else:
            for j in range(d):
                add_column(&X[0, j], n, &weights[0], center[j], &first[j], &second[j])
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
    const floating* x, Py_ssize_t n, const double* weights, double center, double* first,
    double* second,
) noexcept nogil:
    cdef Py_ssize_t i, lane, start = 0
    cdef double deviation
    cdef double[LANES] firsts, seconds
    for lane in range(LANES):
        firsts[lane] = seconds[lane] = 0
    while start < n:
        for lane in range(min(<Py_ssize_t>LANES, n - start)):
            i = start + lane
            deviation = x[i] - center
            firsts[lane] += weights[i] * deviation
            seconds[lane] += weights[i] * deviation * deviation
        start += LANES
    for lane in range(LANES):
        first[0] += firsts[lane]
        second[0] += seconds[lane]


def dense_gather(
    const floating[:, :] X,
    const Py_ssize_t[::1] features,
    const double[::1] center,
    const double[::1] multiplier,
    double[:, ::1] out,
):
    """Write the centred and scaled columns `features` to the rows of `out`."""
    cdef Py_ssize_t i, j, k, block, n = X.shape[0]
    # For a row-major X, a few rows at a time stay in the cache.
    cdef Py_ssize_t height = 16 if X.strides[0] > X.strides[1] else n
    cdef double shift, scale
    with nogil:
        for block in range((n + height - 1) // height):
            for k in range(features.shape[0]):
                j = features[k]
                shift, scale = center[j], multiplier[j]
                for i in range(block * height, min((block + 1) * height, n)):
                    out[k, i] = (X[i, j] - shift) * scale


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


def sparse_gram(
    const double[::1] data,
    const index[::1] columns,
    const index[::1] starts,
    const double[::1] weights,
    Py_ssize_t first,
    Py_ssize_t size,
):
    """Rows `first` onwards of Z' diag(weights) Z, for a CSR matrix Z with sorted columns."""
    cdef Py_ssize_t i, a, b
    cdef double entry
    cdef double* row
    result = np.zeros((size - first, size))
    cdef double[:, ::1] out = result
    with nogil:
        for i in range(starts.shape[0] - 1):
            for a in range(starts[i], starts[i + 1]):
                if columns[a] >= first:
                    entry = weights[i] * data[a]
                    row = &out[columns[a] - first, 0]
                    for b in range(starts[i], a + 1):
                        row[columns[b]] += entry * data[b]
        for a in range(first, size):
            for b in range(first, a):
                out[b - first, a] = out[a - first, b]
    return result
