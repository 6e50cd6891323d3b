cdef class Loss:
    cdef readonly Py_ssize_t n_samples, n_outputs, n_pooled
    cdef readonly object weights
    cdef const double* weight
    cdef readonly bint is_quadratic, is_coupled, ignores_shifts, can_separate
    cdef readonly double bend_length, longest_step, constant, least_derivatives

    cdef double evaluate(self, const double* raw, double* derivatives) noexcept nogil
    cdef void curve(self, const double* raw, double* diagonal, double* coupling) noexcept nogil
    cdef void pool(self, const double* column, double* out) noexcept nogil
    cdef bint separates(self, const double* raw) noexcept nogil
    cdef bint is_extreme(self, const double* raw) noexcept nogil
    cdef void temper(self, double* raw) noexcept nogil
    cdef const double* _checked(self, raw) except NULL


cdef object residual_variances(derivatives, weights, n_parameters)


cdef inline double least_curvature() noexcept nogil:
    """Keeps a Hessian invertible where predictions are certain within rounding."""
    return 1e-14


cdef inline double extreme_log_odds() noexcept nogil:
    """No coefficient is on its way to infinity unless some prediction lies beyond this."""
    return 5


cdef inline double largest_log_odds() noexcept nogil:
    """Beyond this, a Newton step no longer sees a sample."""
    return 18
