# Any loss of one output, with a known term added to each sample's prediction.


@cython.final
cdef class OffsetLoss(Loss):
    """`plain` at raw + offset. It must be a sum over the samples."""

    cdef Loss plain
    cdef object offsets, scratch, best_intercept
    cdef const double* offset
    cdef double* moved

    def __init__(self, Loss plain not None, offset):
        if plain.n_outputs != 1 or plain.n_pooled or len(offset) != plain.n_samples:
            raise ValueError("The offset does not fit the loss.")
        self.plain, self.weights, self.weight = plain, plain.weights, plain.weight
        self.n_samples, self.n_outputs, self.constant = plain.n_samples, 1, plain.constant
        self.is_quadratic, self.can_separate = plain.is_quadratic, plain.can_separate
        self.curvature_length, self.longest_step = plain.curvature_length, plain.longest_step
        self.curvature_bound = plain.curvature_bound
        self.least_derivatives = plain.least_derivatives
        self.offsets, self.scratch = np.ascontiguousarray(offset, np.float64), np.empty(len(offset))
        self.offset, self.moved = floats(self.offsets), floats(self.scratch)

    def null_intercept(self):
        if self.best_intercept is None:
            # At these ends every prediction lies below, or above, the best one without an offset.
            center = self.plain.null_intercept()[0]
            low, high = center - self.offsets.max() - 1, center - self.offsets.min() + 1
            self.best_intercept = brentq(self._slope, low, high, xtol=1e-15, maxiter=2000)
        return np.array([self.best_intercept])

    def _slope(self, double intercept):
        return self.value_and_derivatives(np.full((1, self.n_samples), intercept))[1].sum()

    cdef double* _move(self, const double* raw) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n_samples):
            self.moved[i] = raw[i] + self.offset[i]
        return self.moved

    cdef double evaluate(self, const double* raw, double* derivatives) noexcept nogil:
        return self.plain.evaluate(self._move(raw), derivatives)

    cdef void curve(self, const double* raw, double* diagonal, double* coupling) noexcept nogil:
        self.plain.curve(self._move(raw), diagonal, coupling)

    cdef bint separates(self, const double* raw) noexcept nogil:
        """Scaling up `raw` outgrows any offset."""
        return self.plain.separates(raw)

    cdef bint is_extreme(self, const double* raw) noexcept nogil:
        return self.plain.is_extreme(self._move(raw))

    cdef void clip_extremes(self, double* raw) noexcept nogil:
        cdef Py_ssize_t i
        self.plain.clip_extremes(self._move(raw))
        for i in range(self.n_samples):
            raw[i] = self.moved[i] - self.offset[i]
