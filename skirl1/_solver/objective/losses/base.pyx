"""What the solvers and the estimators ask of a loss."""

from ...kernels.buffers cimport floats

import numpy as np


cdef class Loss:
    """A weighted mean over samples, as a function of raw predictions (n_outputs, n_samples).

    It is convex and never negative; `constant` is what its usual definition adds to it. Every
    weight is above zero. The Hessian is given by `curve`, less the Gram matrix of the `n_pooled`
    sums that `pool` makes, and changes markedly when a prediction moves by `bend_length`.
    Derivatives that add up to far less than `least_derivatives` are rounding noise.
    """

    # The Hessian's largest eigenvalue for a sample of weight one, or None if it has no bound.
    curvature_bound = None
    # The default score of cross-validation is this times the loss.
    score_factor = -2.0
    score_name = "negative deviance"
    # How many parameters are estimated besides the coefficients and intercepts.
    n_nuisance = 0
    # How features let its coefficients grow without end, if they can.
    separation = ""
    # Below this share of the empty model's loss, a fit has nothing left to learn.
    perfect_share = 1e-18
    # Whether the default score is a log loss of classes, in which one rare error can outweigh
    # all other samples.
    scores_confidence = False

    def __init__(self, weights, Py_ssize_t n_outputs=1):
        weights = weights / weights.max()
        self.weights = np.maximum(weights / weights.sum(), 1e-300)
        self.weight = floats(self.weights)
        self.n_samples, self.n_outputs = len(weights), n_outputs
        self.bend_length, self.longest_step = 1, 1e3

    @staticmethod
    def check_range(y):
        """Raise a ValueError for a target that cannot be fitted."""

    def null_intercept(self):
        """The best intercepts of a model with no features."""
        return np.zeros(self.n_outputs)

    def log_likelihood(self, values, total_weight):
        """The log likelihood of all samples, given the loss's `values`."""
        return -total_weight * (values + self.constant)

    def derivative_variances(self, raw, n_parameters):
        """How each sample's derivative would vary if the model were true."""
        return self.weights * self.own_curvatures(raw)

    def held_out_scores(self, losses_on, train, test):
        """`losses_on(weights)` gives the models' losses under any weights of the rows."""
        return self.score_factor * losses_on(test)

    cdef double evaluate(self, const double* raw, double* derivatives) noexcept nogil:
        """Return the loss, and write its derivatives."""
        return 0

    cdef void curve(self, const double* raw, double* diagonal, double* coupling) noexcept nogil:
        """Write the Hessian of each sample, as `Curvature` describes it."""

    cdef void pool(self, const double* column, double* out) noexcept nogil:
        """The sums of a column over samples, at the predictions last given to `curve`."""

    cdef bint separates(self, const double* raw) noexcept nogil:
        """Whether scaling up `raw` takes the loss to zero."""
        return False

    cdef bint is_extreme(self, const double* raw) noexcept nogil:
        """Whether some predictions are certain enough to be on their way to infinity."""
        return False

    cdef void temper(self, double* raw) noexcept nogil:
        """Pull in the predictions that are too certain for a Newton step to see them."""

    cdef const double* _checked(self, raw) except NULL:
        if raw.shape[raw.ndim - 2:] != (self.n_outputs, self.n_samples):
            raise ValueError(f"Raw predictions of shape {raw.shape} do not fit the loss.")
        return floats(raw)

    def values(self, raws):
        """The loss of each of (n_models, n_outputs, n_samples) raw predictions."""
        cdef Py_ssize_t i, count = len(raws), size = self.n_outputs * self.n_samples
        raws, result, derivatives = np.ascontiguousarray(raws), np.empty(count), np.empty(size)
        cdef const double* raw = self._checked(raws)
        cdef double* value = floats(result)
        cdef double* derivative = floats(derivatives)
        with nogil:
            for i in range(count):
                value[i] = self.evaluate(raw + i * size, derivative)
        return result

    def value_and_derivatives(self, raw):
        raw, derivatives = np.ascontiguousarray(raw), np.empty(raw.shape)
        return self.evaluate(self._checked(raw), floats(derivatives)), derivatives

    def own_curvatures(self, raw):
        """The diagonal of the Hessian."""
        raw = np.ascontiguousarray(raw)
        diagonal, coupling = np.empty(raw.shape), np.zeros(raw.shape)
        self.curve(self._checked(raw), floats(diagonal), floats(coupling))
        return diagonal - coupling**2 if self.is_coupled else diagonal


cdef object residual_variances(derivatives, weights, n_parameters):
    """`derivative_variances` for a loss whose scale is estimated from the residuals."""
    freedom = max(len(weights) - n_parameters, 1e-30)
    variance = (derivatives**2 / weights).sum(axis=1, keepdims=True) * len(weights) / freedom
    return variance * weights**2
