# Half the Poisson deviance, in the log of the mean.

# A wild row's mean stops growing here, so that its loss and the square of it stay finite.
cdef double LARGEST_EXPONENT = 150
# Nearer to zero than this, exp(x) - 1 loses digits, and its series is exact in six terms.
cdef double SERIES_RANGE = 0.01


cdef inline double expm1_series(double x) noexcept nogil:
    return x + x * x * (1 / 2. + x * (1 / 6. + x * (1 / 24. + x * (1 / 120. + x * (1 / 720.)))))


cdef class PoissonLoss(Loss):
    """With r = log(mean / y), a sample's loss is y (e^r - 1 - r), which keeps the digits of a huge
    count. Where y is zero, r is the log of the mean, and the loss e^r."""

    cdef object counts, shifts
    cdef const double* y
    cdef const double* shift
    cdef double log_typical, least_mean

    def __init__(self, y, weights):
        Loss.__init__(self, weights)
        self.counts = np.ascontiguousarray(y)
        self.shifts = -np.log(np.where(y > 0, y, 1))
        self.y, self.shift = floats(self.counts), floats(self.shifts)
        mean = max(self.weights @ y, 1e-300)
        self.log_typical, self.least_mean = np.log(mean), LEAST_SAMPLE_CURVATURE * mean
        self.least_derivatives = 0.1 * mean
        self.can_separate, self.longest_step = True, 30

    def null_intercept(self):
        return np.array([self.log_typical])

    cdef double evaluate(self, const double* raw, double* derivatives) noexcept nogil:
        cdef Py_ssize_t first = 0
        cdef double total = 0
        while first < self.n_samples:
            total += self._evaluate_run(raw, first, min(self.n_samples - first, RUN), derivatives)
            first += RUN
        return total

    cdef double _evaluate_run(
        self, const double* raw, Py_ssize_t first, Py_ssize_t count, double* derivatives
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef double ratio, capped, excess, largest = LARGEST_EXPONENT, near = SERIES_RANGE
        cdef double[RUN] terms
        cdef const double* y = self.y + first
        cdef const double* shift = self.shift + first
        cdef const double* weight = self.weight + first
        raw, derivatives = raw + first, derivatives + first
        for i in range(count):
            terms[i] = min(raw[i] + shift[i], largest)
        exp_in_place(terms, count)
        for i in range(count):
            ratio = raw[i] + shift[i]
            capped = min(ratio, largest)
            excess = y[i] * (terms[i] - 1 if fabs(ratio) > near else expm1_series(ratio))
            excess += terms[i] if y[i] == 0 else 0
            derivatives[i] = weight[i] * excess
            terms[i] = excess * (1 + (ratio - capped)) - y[i] * capped
        return dot(count, weight, terms)

    cdef void curve(self, const double* raw, double* diagonal, double* coupling) noexcept nogil:
        cdef Py_ssize_t i
        cdef double mean
        for i in range(self.n_samples):
            diagonal[i] = min(raw[i] + self.shift[i], LARGEST_EXPONENT)
        exp_in_place(diagonal, self.n_samples)
        for i in range(self.n_samples):
            mean = diagonal[i] * (self.y[i] if self.y[i] > 0 else 1)
            diagonal[i] = self.weight[i] * max(mean, self.least_mean)

    cdef bint is_extreme(self, const double* raw) noexcept nogil:
        """Among huge counts, even a mean of some hundreds has a negligible gradient."""
        cdef Py_ssize_t i
        for i in range(self.n_samples):
            if self.y[i] == 0 and raw[i] < self.log_typical - EXTREME_LOG_ODDS:
                return True
        return False

    cdef void clip_extremes(self, double* raw) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n_samples):
            if self.y[i] == 0:
                raw[i] = max(raw[i], self.log_typical - LARGEST_LOG_ODDS)
