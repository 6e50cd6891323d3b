"""A point on the true loss, a quadratic model around it, and steps from one to the other.

The model covers only the support and the blocks near to entering. Its Hessian and the point's
gradient outlive a descent, so the first step at the next alpha is the path's tangent, and free.
"""

from libc.math cimport fabs
from libc.string cimport memcmp, memcpy

from .blas cimport axpy, dot
from .coordinates cimport is_zero, width
from .curvature cimport sum_of
from .moves cimport block_violation
from .passes cimport GuardedPasses
from .workspace cimport Workspace


cdef class NewtonModel(Minimiser):
    def __init__(self, Workspace space, problem, GuardedPasses passes):
        self.at, self.loss = Coordinates(), problem.loss
        Minimiser.__init__(self, space, self.at, problem, passes)
        self.l2, self.positive = problem.l2, problem.positive
        self.fit_intercept, self.intercept_unit = problem.fit_intercept, problem.intercept_unit
        self.empty_loss = problem.empty.objective
        self.coefficients, self.incoming = FloatBuffer(), FloatBuffer()
        self.gradients, self.products, self.storage = FloatBuffer(), FloatBuffer(), FloatBuffer()
        self.samples, self.few = FloatBuffer(), FloatBuffer()
        self.roles, self.candidates = IndexBuffer(), Ranking()
        cdef Py_ssize_t k = space.n_outputs, n = k * space.columns.n_samples
        self.n_raw = n
        self.raw = self.samples.zeros(6 * n)
        self.derivatives, self.raw_step = self.raw + n, self.raw + 2 * n
        self.trial_raw, self.trial_derivatives = self.raw + 3 * n, self.raw + 4 * n
        self.built_raw = self.raw + 5 * n
        self.intercept = self.few.zeros(4 * k)
        self.saved_intercept, self.whitened = self.intercept + k, self.intercept + 2 * k
        self.intercept_step = self.intercept + 3 * k

    cdef int load(self, Point point, Penalty penalty) except -1 nogil:
        """Move to `point`, unless it is the one last saved."""
        cdef Py_ssize_t a, b, n_outputs = self.space.n_outputs
        cdef const double* incoming = self.space.load(point, self.incoming, self.intercept_step)
        cdef bint is_same = self.epoch == self.space.epoch
        if not is_same:
            self.epoch, self.n_loaded, self.is_built = self.space.epoch, 0, False
            self.at.clear()
            self.hessian.clear()
        self.w = self.coefficients.reserve(self.space.at.size)
        self.gradient = self.gradients.reserve(self.space.at.size)
        self.roles.reserve(self.space.at.n_blocks)
        for a in range(self.n_loaded, self.space.at.size):
            self.w[a] = 0
            self.roles.data[self.space.at.block[a]] = 0
        self.n_loaded = self.space.at.size
        is_same = is_same and not memcmp(self.w, incoming, self.n_loaded * sizeof(double))
        if not is_same or memcmp(point.bias, self.saved_intercept, n_outputs * sizeof(double)):
            memcpy(self.w, incoming, self.n_loaded * sizeof(double))
            memcpy(self.intercept, self.intercept_step, n_outputs * sizeof(double))
            memcpy(self.saved_intercept, point.bias, n_outputs * sizeof(double))
            self.space.predict(self.w, self.intercept, self.raw)
            self.loss_value = self.loss.evaluate(self.raw, self.derivatives)
            self.n_surveyed, self.knows_model_gradient = -1, False
        for b in range(self.space.at.n_blocks):
            if not is_zero(self.space.at, b, self.w):
                self.enlist(b)
        self.objective = self.loss_value + self.space.at.cost(penalty, self.w, self.l2)
        return 0

    cdef int save(self, Point result) except -1 nogil:
        cdef Py_ssize_t k
        self.space.save(self.w, self.intercept, result)
        for k in range(self.space.n_outputs):
            if not self.fit_intercept:
                result.bias[k] = 0
            self.saved_intercept[k] = result.bias[k]
        result.objective = self.objective
        return 0

    cdef int survey(self) except -1 nogil:
        """Work out the gradient of every coordinate of the workspace."""
        cdef Py_ssize_t a, first, n_columns = self.space.columns.size
        if self.n_surveyed == self.n_loaded:
            return 0
        cdef double* products = self.products.reserve(self.n_loaded)
        self.space.columns.correlate_all(self.derivatives, self.space.n_outputs, products)
        for a in range(self.n_loaded):
            first = self.space.at.output[a] * n_columns
            self.gradient[a] = products[first + self.space.at.place[a]]
        self.n_surveyed, self.knows_model_gradient = self.n_loaded, True
        return 0

    cdef int enlist(self, Py_ssize_t block) except -1 nogil:
        if not self.roles.data[block] & LISTED:
            self.at.copy_block(self.space.at, block, self.space.at.factor[block])
            self.knows_model_gradient = self.n_surveyed == self.n_loaded
        self.roles.data[block] = LISTED | WANTED
        return 0

    cdef int gather(self) except -1 nogil:
        """Put the point and its gradient on the model's coordinates."""
        cdef Py_ssize_t a, size = self.at.size
        self.x = self.storage.reserve(7 * size)
        self.target, self.step, self.trial = self.x + size, self.x + 2 * size, self.x + 3 * size
        self.reduced, self.model_gradient = self.x + 4 * size, self.x + 5 * size
        self.frozen = self.x + 6 * size
        if not self.knows_model_gradient:
            if 2 * size > self.n_loaded:
                self.survey()
            else:
                self.space.columns.correlate(self.at, 0, self.derivatives, self.model_gradient)
                for a in range(size):
                    self.gradient[self.at.source[a]] = self.model_gradient[a]
        self.knows_model_gradient = True
        for a in range(size):
            self.x[a] = self.w[self.at.source[a]]
            self.model_gradient[a] = self.gradient[self.at.source[a]]
        return 0

    cdef double residual(self, Goal goal) except -1 nogil:
        cdef Py_ssize_t b, k, j, n = self.space.columns.n_samples
        cdef double worst = 0, imbalance = 0
        self.gather()
        for b in range(self.at.n_blocks):
            j = self.at.start[b]
            worst = max(
                worst,
                block_violation(
                    self.x + j, self.model_gradient + j, self.at.unit + j, width(self.at, b),
                    self.at.weight(goal.penalty, b, self.x), self.l2, self.positive,
                ),
            )
        for k in range(self.space.n_outputs if self.fit_intercept else 0):
            imbalance = max(imbalance, fabs(sum_of(self.derivatives + k * n, n)))
        # An error in the intercept reaches the gradient of each uncentred column.
        cdef double reach = min(self.space.reach, 1e14 * goal.aim)
        return worst + imbalance * max(1 / self.intercept_unit, reach)

    cdef double drift(self) noexcept nogil:
        """How far a raw prediction has moved since the Hessian was built, in the loss's units."""
        cdef Py_ssize_t i
        cdef double moved = 0
        for i in range(self.n_raw):
            moved = max(moved, fabs(self.raw[i] - self.built_raw[i]))
        return moved / self.loss.bend_length

    cdef int rebuild(self, const double* raw) except -1 nogil:
        """Take the curvature at `raw`, and drop the blocks that are neither used nor wanted."""
        cdef Py_ssize_t b
        cdef bint knew = self.knows_model_gradient, stays
        self.hessian.curvature.freeze(raw)
        memcpy(self.built_raw, raw, self.n_raw * sizeof(double))
        self.at.clear()
        self.hessian.clear()
        for b in range(self.space.at.n_blocks):
            if self.roles.data[b]:
                stays = self.roles.data[b] & WANTED or not is_zero(self.space.at, b, self.w)
                self.roles.data[b] = 0
                if stays:
                    self.enlist(b)
        self.knows_model_gradient, self.is_built = knew, True
        return 0

    cdef int extend(self) except -1 nogil:
        """Bring the Hessian up to date with the list of blocks, and the model with the point."""
        self.hessian.extend()
        self.descent.attach(self.hessian.model)
        self.gather()
        self.reduce_gradient(self.model_gradient, self.derivatives)
        return self.hessian.model.set_gradient(self.x, self.reduced)

    cdef void reduce_gradient(
        self, const double* gradient, const double* derivatives
    ) noexcept nogil:
        """The model's gradient once the intercepts have taken their own step."""
        cdef Py_ssize_t a, count = self.hessian.curvature.n_intercepts
        self.hessian.curvature.whiten_sums(derivatives, self.whitened)
        for a in range(self.at.size):
            self.reduced[a] = gradient[a] - dot(
                count, self.hessian.absorbed.data + a * count, self.whitened
            )

    cdef void intercept_follows(self, bint catches_up) noexcept nogil:
        """The intercepts' step that goes with `step` and, if it `catches_up`, their own."""
        cdef Py_ssize_t a, k, count = self.hessian.curvature.n_intercepts
        cdef const double* absorbed = self.hessian.absorbed.data
        for k in range(self.space.n_outputs):
            self.intercept_step[k] = -self.whitened[k] if catches_up and count else 0
        for a in range(self.at.size):
            if self.step[a] != 0:
                axpy(count, -self.step[a], absorbed + a * count, self.intercept_step)
        self.hessian.curvature.intercepts.backward(self.intercept_step)

    cdef int aim_step(self, bint catches_up) except -1 nogil:
        """The change of raw predictions that goes with `step`."""
        cdef Py_ssize_t i, k, n = self.space.columns.n_samples
        cdef double shift
        self.intercept_follows(catches_up)
        for k in range(self.space.n_outputs):
            shift = self.intercept_step[k]
            for i in range(n):
                self.raw_step[k * n + i] = shift
        return self.space.columns.add_predictions(self.at, self.step, self.raw_step)

    cdef double step_reach(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef double reach = 0
        for i in range(self.n_raw):
            reach = max(reach, fabs(self.raw_step[i]))
        return reach / self.loss.bend_length

    cdef double try_step(self, Penalty penalty, double length) except? -1 nogil:
        """The true objective at this multiple of the step."""
        cdef Py_ssize_t i
        for i in range(self.at.size):
            self.trial[i] = self.x[i] + length * self.step[i]
        for i in range(self.n_raw):
            self.trial_raw[i] = self.raw[i] + length * self.raw_step[i]
        self.trial_loss = self.loss.evaluate(self.trial_raw, self.trial_derivatives)
        self.trial_objective = self.trial_loss + self.at.cost(penalty, self.trial, self.l2)
        self.monitor.spend(30 * self.n_raw)
        return self.trial_objective

    cdef void accept_step(self, double length) noexcept nogil:
        cdef Py_ssize_t a
        for a in range(self.at.size):
            self.w[self.at.source[a]] = self.x[a] = self.trial[a]
        axpy(self.space.n_outputs, length, self.intercept_step, self.intercept)
        self.raw, self.trial_raw = self.trial_raw, self.raw
        self.derivatives, self.trial_derivatives = self.trial_derivatives, self.derivatives
        self.loss_value, self.objective = self.trial_loss, self.trial_objective
        self.n_surveyed, self.knows_model_gradient = -1, False

    cdef int save_proposal(self, const double* x, Point result) except -1 nogil:
        cdef Py_ssize_t a
        cdef double* w = self.incoming.zeros(self.n_loaded)
        for a in range(self.at.size):
            w[self.at.source[a]] = x[a]
            self.step[a] = x[a] - self.x[a]
        self.intercept_follows(False)
        axpy(self.space.n_outputs, 1, self.intercept, self.intercept_step)
        return self.space.save(w, self.intercept_step, result)
