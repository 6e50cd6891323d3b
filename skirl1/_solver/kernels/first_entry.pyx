"""The largest alpha at which one block gains by leaving zero. Penalties given here are changed."""

from libc.math cimport INFINITY, exp, fabs, log

from ..objective.losses.base cimport Loss
from .blas cimport dot
from .blocks cimport BlockMoves
from .buffers cimport FloatBuffer, floats
from .coordinates cimport width
from .curvature cimport Curvature
from .formulas cimport Penalty
from .hessian cimport Hessian
from .moves cimport norm_of, urge
from .point cimport Point
from .workspace cimport Workspace

import numpy as np


cdef class Entrant:
    """Something that enters below some alpha."""

    cdef bint enters(self, Penalty penalty) noexcept nogil:
        return False

    cdef bint enters_at(self, Penalty penalty, double alpha) noexcept nogil:
        penalty.alpha = alpha
        return self.enters(penalty)

    cdef double critical(self, Penalty penalty, double at_least) noexcept nogil:
        """That alpha, or `at_least` if it is lower."""
        cdef double middle, high, low = at_least if at_least > 0 else 1
        if at_least > 0 and not self.enters_at(penalty, at_least):
            return at_least
        while low > 1e-300 and not self.enters_at(penalty, low):
            low /= 16
        high = low
        while high < 1e300 and self.enters_at(penalty, high):
            low = high
            high *= 4
        while high - low > 4e-16 * high:
            middle = 0.5 * (low + high)
            if self.enters_at(penalty, middle):
                low = middle
            else:
                high = middle
        return high


cdef class SingleEntrant(Entrant):
    cdef double pull, curvature, factor

    cdef bint enters(self, Penalty penalty) noexcept nogil:
        return urge(penalty, self.pull, self.curvature, self.factor) > 0


def critical_alpha(Penalty penalty, pulls, curvatures, factors):
    """The smallest alpha at which none of these penalised coefficients leaves zero."""
    cdef Py_ssize_t i, j, count = len(pulls), strongest = np.argmax(pulls)
    cdef const double* pull = floats(pulls)
    cdef const double* curvature = floats(curvatures)
    cdef const double* factor = floats(factors)
    cdef SingleEntrant entrant = SingleEntrant()
    cdef double alpha = 0
    with nogil:
        for i in range(-1, count):
            j = strongest if i < 0 else i
            if pull[j] <= 0 or curvature[j] <= 0 or factor[j] == 0:
                continue
            # The threshold falls no faster than the square root of the curvature.
            if alpha > 0 and factor[j] >= factor[strongest] > 0 and pull[j] < pull[strongest]:
                if pull[j] ** 2 * curvature[strongest] < pull[strongest] ** 2 * curvature[j]:
                    continue
            entrant.pull, entrant.curvature, entrant.factor = pull[j], curvature[j], factor[j]
            alpha = entrant.critical(penalty, alpha)
    return alpha


def entry_gains(Penalty penalty, pulls, curvatures, factors):
    """About what each coefficient alone would gain by leaving zero."""
    cdef Py_ssize_t j, count = len(pulls)
    result = np.empty(count)
    cdef double* gain = floats(result)
    cdef const double* pull = floats(pulls)
    cdef const double* curvature = floats(curvatures)
    cdef const double* factor = floats(factors)
    with nogil:
        for j in range(count):
            gain[j] = urge(penalty, pull[j], curvature[j], factor[j]) if curvature[j] > 0 else 0
    return result


cdef double alpha_costing(Penalty penalty, double cost, double size) noexcept nogil:
    """Set alpha so that P(size) is `cost`, by secants on log scales, where P is nearly straight."""
    cdef double last, step = 0, excess = log(penalty.value(size) / cost), slope = 1
    for _ in range(60):
        if fabs(excess) < 1e-14:
            break
        last, step = excess, -excess / slope
        penalty.alpha *= exp(step)
        excess = log(penalty.value(size) / cost)
        slope = min(max((excess - last) / step, 1), 2)
    return penalty.alpha


cdef class FirstEntry(Entrant):
    """Examines blocks one at a time, with their own curvature and on the true loss.

    `space` is for its use alone, and `raw` and `gradient` are those of the null model.
    """

    cdef Workspace space
    cdef Loss loss
    cdef Curvature curvature, moving
    cdef Hessian hessian
    cdef BlockMoves blocks
    cdef FloatBuffer storage, coefficients
    cdef object arrays
    cdef const double* null_raw
    cdef const double* gradient
    cdef double* direction
    cdef double* raw
    cdef double* derivatives
    cdef double* shift
    cdef double* correction
    cdef double null_loss, l2, factor, count, alpha, size
    cdef Py_ssize_t n_raw
    cdef bint fit_intercept

    def __init__(self, Workspace space, problem, raw, gradient):
        self.space, self.loss, self.l2 = space, problem.loss, problem.l2
        self.fit_intercept = problem.fit_intercept
        self.arrays, self.n_raw = (raw, gradient), raw.size
        self.null_raw, self.gradient = floats(raw), floats(gradient)
        self.storage, self.coefficients = FloatBuffer(), FloatBuffer()
        self.direction = self.storage.reserve(3 * self.n_raw + 2 * space.n_outputs)
        self.raw, self.derivatives = self.direction + self.n_raw, self.direction + 2 * self.n_raw
        self.shift = self.derivatives + self.n_raw
        self.correction = self.shift + space.n_outputs
        self.null_loss = self.loss.evaluate(self.null_raw, self.derivatives)
        self.curvature = Curvature(self.loss, self.fit_intercept)
        self.moving = Curvature(self.loss, self.fit_intercept)
        self.curvature.freeze(self.null_raw)
        self.hessian = Hessian(space.columns, space.at, self.curvature, 1)
        self.blocks = BlockMoves(space.at, self.l2)

    cdef bint enters(self, Penalty penalty) noexcept nogil:
        return self.blocks.best(penalty, self.factor) > 0

    def examine(self, Penalty penalty, Py_ssize_t group, Py_ssize_t output, double record):
        """The block's critical alpha, and its jump there; (0, None) if far below `record`."""
        cdef Point jump = Point.__new__(Point)
        self.space.clear()
        with nogil:
            self._examine(penalty, group, output, record, jump)
        return (self.alpha, jump) if self.alpha > 0 else (0.0, None)

    cdef int _examine(
        self, Penalty penalty, Py_ssize_t group, Py_ssize_t output, double record, Point jump
    ) except -1 nogil:
        cdef Py_ssize_t a, k, b = 0 if self.space.is_shared else output
        self.space.add_group(group)
        self.hessian.clear()
        self.hessian.extend()
        cdef Py_ssize_t first = self.space.at.start[b], count = width(self.space.at, b)
        cdef double* w = self.coefficients.zeros(self.space.at.size + count)
        for a in range(count):
            w[self.space.at.size + a] = self.gradient[self.space.key(first + a)]
        self.blocks.take(self.hessian.model, b, w + first, w + self.space.at.size)
        self.factor, self.count = self.space.at.factor[b], self.blocks.root ** 2
        self.alpha = self.critical(penalty, 0)
        # The true loss may allow a longer jump than the model does, so aim from a lower alpha.
        self.enters_at(penalty, self.alpha * (1 - 1e-9 if self.loss.is_quadratic else 0.6))
        self.blocks.write(w + first)
        for k in range(self.space.n_outputs):
            self.shift[k] = 0
        cdef double guess = norm_of(w + first, count) / self.blocks.root
        if not self.loss.is_quadratic and guess > 0:
            for a in range(first, first + count):
                w[a] /= guess
            self.space.predict(w, self.shift, self.direction)
            self._search(penalty, guess, record)
            for a in range(first, first + count):
                w[a] *= self.size
        for a in range(first, first + count if self.loss.is_quadratic else first):
            self.shift[self.space.at.output[a]] -= w[a] * self.space.columns.hidden_center(
                self.space.at.place[a]
            )
        return self.space.save(w, self.shift, jump)

    cdef int _search(self, Penalty penalty, double guess, double record) except -1 nogil:
        """Maximise the break-even alpha over the jump's size: bracket, then close in."""
        cdef double near = log(guess), at_near = self._rise(penalty, near)
        cdef double far = near, at_far = at_near, middle, at_middle
        cdef double stride = 0.5 if at_near > 0 else -0.5
        if at_near > -1 and self.alpha * (1.2 + 2 * fabs(at_near)) < record:
            self.alpha = 0
            return 0
        # The longer a loss can stay straight, the less the model's guess is worth.
        cdef double leeway = max(log(self.loss.longest_step / 1e3), 0)
        while (at_far > 0) == (at_near > 0):
            if not -3 - leeway < far - log(guess) < 5 + leeway:
                return 0
            near, at_near, far = far, at_far, far + stride
            at_far = self._rise(penalty, far)
        for _ in range(30):
            middle = far - at_far * (far - near) / (at_far - at_near)
            at_middle = self._rise(penalty, middle)
            if fabs(at_middle) < 1e-6:
                break
            if (at_middle > 0) == (at_far > 0):
                at_near /= 2
            else:
                near, at_near = far, at_far
            far, at_far = middle, at_middle
        return 0

    cdef double _rise(self, Penalty penalty, double log_size) except? -2 nogil:
        """Set the break-even `alpha` of a jump; the result is positive if a longer one beats it."""
        self.size = exp(log_size)
        cdef double ridge = self.l2 * self.count * self.size
        cdef double gain = self.null_loss - self._least_loss() - 0.5 * ridge * self.size
        if not gain > 0:
            self.alpha = 0
            return -1
        self.alpha = alpha_costing(penalty, gain / (self.factor * self.count), self.size)
        cdef double slope = -dot(self.n_raw, self.direction, self.derivatives) - ridge
        slope -= self.factor * self.count * penalty.slope(self.size)
        return max(slope * self.size / gain, -1)

    cdef double _least_loss(self) except? -1 nogil:
        """The loss after a jump of `size`, with the intercepts refitted by Newton's method."""
        cdef Py_ssize_t i, k, n = self.loss.n_samples
        cdef double value, length = 0, least = INFINITY, longest = self.loss.bend_length
        for _ in range(100):
            for k in range(self.space.n_outputs):
                for i in range(k * n, (k + 1) * n):
                    self.raw[i] = self.null_raw[i] + self.size * self.direction[i] + self.shift[k]
            value = self.loss.evaluate(self.raw, self.derivatives)
            self.space.columns.monitor.spend(50 * self.n_raw)
            if not self.fit_intercept:
                return value
            if value > least:
                longest = length = length / 2
                for k in range(self.space.n_outputs):
                    self.correction[k] /= 2
                    self.shift[k] += self.correction[k]
                if length < 1e-6 * self.loss.bend_length:
                    break
                continue
            least = value
            self.moving.freeze(self.raw)
            self.moving.whiten_sums(self.derivatives, self.correction)
            if dot(self.space.n_outputs, self.correction, self.correction) < 1e-13 * self.null_loss:
                break
            self.moving.intercepts.backward(self.correction)
            length = norm_of(self.correction, self.space.n_outputs)
            for k in range(self.space.n_outputs):
                self.correction[k] *= min(1, longest / length)
                self.shift[k] -= self.correction[k]
            length = min(length, longest)
            longest *= 2
        return least
