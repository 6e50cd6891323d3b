"""Count concordant pairs in n log n steps, with a Fenwick tree over the ranks of the risks."""

from .buffers cimport FloatBuffer, floats, indices


cdef inline double weight_below(const double* tree, Py_ssize_t rank) noexcept nogil:
    cdef double total = 0
    while rank > 0:
        total += tree[rank]
        rank -= rank & -rank
    return total


def concordant_weight(ranks, weights, is_event, starts):
    """The weight of (concordant, comparable) pairs; a tie in risk counts half.

    The samples come in runs that begin at `starts`. Each run's events are compared with all
    samples of earlier runs. `is_event` is 0.0 or 1.0, and `ranks` lie below the sample count.
    """
    cdef Py_ssize_t run, i, node, n = len(ranks), n_runs = len(starts) - 1
    cdef const Py_ssize_t* rank = indices(ranks)
    cdef const Py_ssize_t* start = indices(starts)
    cdef const double* weight = floats(weights)
    cdef const double* event = floats(is_event)
    cdef FloatBuffer storage = FloatBuffer()
    cdef double* tree = storage.zeros(n + 1)
    cdef double lower, seen = 0, concordant = 0, comparable = 0
    with nogil:
        for run in range(n_runs):
            for i in range(start[run], start[run + 1]):
                if event[i]:
                    lower = weight_below(tree, rank[i]) + weight_below(tree, rank[i] + 1)
                    concordant += 0.5 * weight[i] * lower
                    comparable += weight[i] * seen
            for i in range(start[run], start[run + 1]):
                seen += weight[i]
                node = rank[i] + 1
                while node <= n:
                    tree[node] += weight[i]
                    node += node & -node
    return concordant, comparable
