"""The reweighted l1 map: one coordinate-wise pass over the coordinates that can move."""

from libc.math cimport copysign, fabs
from libc.string cimport memcpy

from .moves cimport Move, best_move, gain_at, pull_of
from .quadratic cimport Quadratic

import numpy as np


cdef class ActiveSet:
    """The current iterate `x`, and a `trial` point that an accelerator may propose."""

    def __init__(self, Quadratic model, double l2, bint positive):
        self.model = model
        self.l2 = l2
        self.positive = positive
        cdef double[:, ::1] space = np.empty((6, model.size))
        self.x, self.curvature, self.factor = space[0], space[1], space[2]
        self.unit, self.trial, self.change = space[3], space[4], space[5]
        self.trial_state = np.empty(model.state.shape[0])

    cdef void sweep(self, bint jumps) noexcept nogil:
        """Soft-threshold each coordinate in turn; with `jumps`, zero it if that is lower."""
        cdef Py_ssize_t a
        cdef double old, new, gradient, weight, pull, size, violation, curvature, factor
        self.residual = 0
        self.signs_changed = False
        for a in range(self.size):
            old, curvature, factor = self.x[a], self.curvature[a], self.factor[a]
            gradient = self.model.gradient(a) + self.l2 * old
            weight = factor * self.penalty.slope(fabs(old)) if factor > 0 else 0
            violation = violation_of(old, gradient, weight, self.positive)
            self.residual = max(self.residual, violation / self.unit[a])

            gradient -= curvature * old
            pull = pull_of(gradient, self.positive)
            size = max(pull - weight, 0) / curvature
            if jumps and size > 0 and gain_at(self.penalty, size, pull, curvature, factor) < 0:
                size = 0
            new = copysign(size, -gradient) if size > 0 else 0
            self.change[a] = new - old
            if new != old:
                self.model.move(a, new - old, &self.model.state[0])
                self.x[a] = new
                if new * old <= 0 and self.is_kinked(a):
                    self.signs_changed = True

    cdef void move_exactly(self, Py_ssize_t a) noexcept nogil:
        """Put one coordinate at its global minimum, given the others."""
        cdef double old = self.x[a]
        cdef double gradient = self.model.gradient(a) + (self.l2 - self.curvature[a]) * old
        cdef Move move = best_move(
            self.penalty, pull_of(gradient, self.positive), self.curvature[a], self.factor[a]
        )
        self.x[a] = copysign(move.size, -gradient) if move.size > 0 else 0
        if self.x[a] != old:
            self.model.move(a, self.x[a] - old, &self.model.state[0])

    cdef bint is_kinked(self, Py_ssize_t a) noexcept nogil:
        """Whether the objective has an edge where this coordinate crosses zero."""
        return self.positive or (self.factor[a] > 0 and self.penalty.alpha > 0)

    cdef double objective(self) noexcept nogil:
        return self._evaluate(&self.x[0], &self.model.state[0])

    cdef double trial_objective(self) noexcept nogil:
        return self._evaluate(&self.trial[0], &self.trial_state[0])

    cdef double room(self, double length) noexcept nogil:
        """Cut a multiple of the step to the trial point at the orthant's edge."""
        cdef Py_ssize_t a
        cdef double step
        for a in range(self.size):
            step = self.trial[a] - self.x[a]
            if (self.x[a] + length * step) * self.x[a] < 0 and self.is_kinked(a):
                length = -self.x[a] / step
        return length

    cdef void scale_trial(self, double length) noexcept nogil:
        """Multiply the step to the trial point by `length`, which stays within the orthant."""
        cdef Py_ssize_t a
        cdef const double* state = &self.model.state[0]
        cdef double* trial_state = &self.trial_state[0]
        for a in range(self.size):
            self.trial[a] = self.x[a] + length * (self.trial[a] - self.x[a])
            if self.trial[a] * self.x[a] < 1e-15 * self.x[a] * self.x[a] and self.is_kinked(a):
                self.trial[a] = 0
        for a in range(self.model.state_size):
            trial_state[a] = state[a] + length * (trial_state[a] - state[a])

    cdef double follow_trial(self, double objective) noexcept nogil:
        """Double the step to a trial point of this `objective` while that lowers it."""
        cdef double length, further
        for _ in range(6):
            length = self.room(2)
            if length < 1.01:
                break
            self.scale_trial(length)
            further = self.trial_objective()
            if further >= objective:
                self.scale_trial(1 / length)
                break
            objective = further
        return objective

    cdef void accept_trial(self) noexcept nogil:
        memcpy(&self.x[0], &self.trial[0], self.size * sizeof(double))
        memcpy(&self.model.state[0], &self.trial_state[0], self.model.state_size * sizeof(double))

    cdef double _evaluate(self, const double* x, const double* state) noexcept nogil:
        cdef Py_ssize_t a
        cdef double total = 0
        for a in range(self.size):
            if x[a] != 0:
                total += self.factor[a] * self.penalty.value(fabs(x[a]))
                total += 0.5 * self.l2 * x[a] * x[a]
        return total + self.model.value(x, state)
