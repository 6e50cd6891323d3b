"""Descend on a penalised quadratic until no coordinate of the working set can improve it."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.stdlib cimport qsort

from .active cimport ActiveSet, violation_of
from .blas cimport axpy
from .formulas cimport Penalty
from .moves cimport Move, best_move, gain_at, pull_of, threshold
from .passes cimport GuardedPasses
from .quadratic cimport Quadratic

import numpy as np

# A jump must gain this share of what is at stake, or rounding could undo and redo it.
cdef double LEAST_GAIN = 1e-10
# A rough solve ends once the residual has fallen to this share.
cdef double ROUGHNESS = 0.1


cdef int by_falling_gain(const void* left, const void* right) noexcept nogil:
    """Order (gain, coordinate) pairs."""
    cdef const double* a = <const double*>left
    cdef const double* b = <const double*>right
    if a[0] != b[0]:
        return -1 if a[0] > b[0] else 1
    return -1 if a[1] < b[1] else 1


cdef class Descent:
    """Alternates a survey of the whole working set with passes over its active part.

    A coordinate's KKT violation is measured in its own `units`.
    """

    cdef Quadratic model
    cdef ActiveSet active
    cdef GuardedPasses passes
    cdef Penalty penalty
    cdef const double[::1] factors, units, curvatures
    cdef double[::1] gradient
    cdef double[:, ::1] movers
    cdef Py_ssize_t[::1] members, slots
    cdef Py_ssize_t n_movers, n_support
    cdef double l2, least_curvature, least_factor, sensitivity
    cdef double least_pull, tol, residual, objective
    cdef bint positive, jumps

    def __init__(
        self, Quadratic model, GuardedPasses passes, factors, units, double l2, bint positive
    ):
        cdef Py_ssize_t j
        self.model = model
        self.passes = passes
        self.active = ActiveSet(model, l2, positive)
        self.factors = factors
        self.units = units
        self.curvatures = model.diagonal + l2
        self.l2 = l2
        self.positive = positive
        self.gradient = np.empty(model.size)
        self.movers = np.empty((model.size, 2))
        self.members = np.empty(model.size, dtype=np.intp)
        self.slots = np.empty(model.size, dtype=np.intp)
        self.least_curvature = self.least_factor = INFINITY
        for j in range(model.size):
            if self.curvatures[j] > 0:
                self.sensitivity = max(self.sensitivity, sqrt(self.curvatures[j]) / self.units[j])
                if self.factors[j] > 0:
                    self.least_curvature = min(self.least_curvature, self.curvatures[j])
                    self.least_factor = min(self.least_factor, self.factors[j])

    def run(
        self, Penalty penalty, double[::1] w, double tol, Py_ssize_t budget, bint jumps, bint swaps
    ):
        """Improve `w` in place; return (passes, KKT residual, objective, finished).

        `jumps` allows exact moves to and from zero, and `swaps` exchanges of a non-zero
        coordinate for a zero one. The run is finished unless the `budget` of passes ended it.
        """
        cdef Py_ssize_t passes = 0
        # While the support is still changing, rough solves are enough to see how.
        cdef bint finished = False, rough = False, swaps_due
        self.penalty = self.active.penalty = penalty
        self.jumps = jumps
        self.passes.since_newton = 0
        swaps_due = swaps = swaps and self.model.row(0) != NULL
        with nogil:
            self.least_pull = 0
            if self.least_factor < INFINITY:
                self.least_pull = threshold(penalty, self.least_curvature, self.least_factor)
                self.least_pull *= 1 - 1e-6
            while True:
                self.tol = max(tol, self.refresh(&w[0]))
                self.survey(&w[0])
                finished = self.n_movers == 0 and self.residual <= self.tol
                if passes >= budget:
                    break
                if self.n_movers > 0:
                    swaps_due, rough = swaps, True
                elif swaps_due and (rough or finished):
                    swaps_due = rough = self.swap(&w[0])
                    if swaps_due:
                        self.refresh(&w[0])
                        self.survey(&w[0])
                    elif finished:
                        break
                elif finished:
                    break
                else:
                    rough = False
                passes += self.improve(&w[0], budget - passes, rough)
                self.passes.spend(self.model.size * (self.model.move_cost + 100))
        return passes, self.residual, self.objective, finished

    cdef double refresh(self, const double* w) noexcept nogil:
        """Recompute the gradient and objective; return the residual that rounding may leave."""
        cdef Py_ssize_t j
        cdef double magnitude = 0
        self.model.multiply(w, &self.gradient[0])
        self.objective = 0
        self.n_support = 0
        for j in range(self.model.size):
            if w[j] != 0:
                self.objective += w[j] * (
                    self.model.linear[j] + 0.5 * (self.gradient[j] + self.l2 * w[j])
                )
                self.objective += self.factors[j] * self.penalty.value(fabs(w[j]))
                magnitude += fabs(w[j]) * sqrt(max(self.curvatures[j], 0))
                self.n_support += 1
            self.gradient[j] += self.model.linear[j]
        return 8 * DBL_EPSILON * magnitude * self.sensitivity

    cdef void survey(self, const double* w) noexcept nogil:
        """Measure the residual, and list the coordinates that should enter, leave or jump."""
        cdef Py_ssize_t j
        cdef double weight, violation
        self.residual = 0
        self.n_movers = 0
        for j in range(self.model.size):
            if w[j] == 0 and fabs(self.gradient[j]) <= self.least_pull and self.factors[j] > 0:
                continue
            if self.curvatures[j] <= 0:
                continue
            weight = self.factors[j] * self.penalty.slope(fabs(w[j])) if self.factors[j] else 0
            violation = violation_of(w[j], self.gradient[j] + self.l2 * w[j], weight, self.positive)
            violation /= self.units[j]
            self.residual = max(self.residual, violation)
            if w[j] == 0 and (self.jumps or violation > self.tol):
                self.list_if_moving(j, 0, violation > self.tol)
        if self.jumps and self.n_movers == 0 and self.residual <= self.tol:
            for j in range(self.model.size):
                if w[j] != 0 and self.curvatures[j] > 0:
                    self.list_if_moving(j, w[j], False)

    cdef void list_if_moving(self, Py_ssize_t j, double w, bint violated) noexcept nogil:
        cdef double curvature = self.curvatures[j], allowed = self.tol * self.units[j]
        cdef double gradient = self.gradient[j] + (self.l2 - curvature) * w
        cdef double gain = best_move(
            self.penalty, pull_of(gradient, self.positive), curvature, self.factors[j]
        ).gain
        if w != 0:
            gain -= self.gain_of_keeping(j, w)
        if violated or gain * curvature > allowed * allowed + LEAST_GAIN * gradient * gradient:
            self.movers[self.n_movers, 0] = gain
            self.movers[self.n_movers, 1] = j
            self.n_movers += 1

    cdef double gain_of_keeping(self, Py_ssize_t j, double w) noexcept nogil:
        cdef double gradient = self.gradient[j] + (self.l2 - self.curvatures[j]) * w
        cdef double pull = -gradient if w > 0 else gradient
        return gain_at(self.penalty, fabs(w), pull, self.curvatures[j], self.factors[j])

    cdef Py_ssize_t improve(self, double* w, Py_ssize_t budget, bint rough) except -1 nogil:
        """Let the strongest movers move, then make passes over them and the support."""
        cdef Py_ssize_t i, j, a, passes, count = 0
        cdef double unrest = self.residual
        qsort(&self.movers[0, 0], self.n_movers, 2 * sizeof(double), by_falling_gain)
        self.n_movers = min(self.n_movers, 10 + self.n_support)
        for j in range(self.model.size):
            self.slots[j] = w[j] != 0 and self.curvatures[j] > 0
        for i in range(self.n_movers):
            j = <Py_ssize_t>self.movers[i, 1]
            self.slots[j] = True
            unrest = max(unrest, sqrt(self.movers[i, 0] * self.curvatures[j]) / self.units[j])
        for j in range(self.model.size):
            if self.slots[j]:
                self.members[count] = j
                self.slots[j] = count
                self.active.x[count] = w[j]
                self.active.curvature[count] = self.curvatures[j]
                self.active.factor[count] = self.factors[j]
                self.active.unit[count] = self.units[j]
                count += 1
        self.active.size = count
        self.model.focus(&self.members[0], count, &self.gradient[0])
        if self.jumps:
            for i in range(self.n_movers):
                self.active.move_exactly(self.slots[<Py_ssize_t>self.movers[i, 1]])
        cdef double target = max(0.5 * self.tol, ROUGHNESS * unrest if rough else 0)
        passes = self.passes.run(self.active, target, budget, self.jumps)
        for a in range(count):
            w[self.members[a]] = self.active.x[a]
        return passes

    cdef bint swap(self, double* w) noexcept nogil:
        """Exchange each non-zero coordinate for a zero one where that lowers the objective."""
        cdef Py_ssize_t i, j, chosen
        cdef double gradient, pull, needed, floor, value = 0
        cdef const double* row
        cdef bint swapped = False
        cdef Move move
        for i in range(self.model.size):
            if w[i] == 0 or self.factors[i] == 0:
                continue
            row = self.model.row(i)
            needed = max(self.gain_of_keeping(i, w[i]), 0)
            needed += LEAST_GAIN * self.curvatures[i] * w[i] * w[i]
            needed += self.tol * self.units[i] * fabs(w[i])
            chosen, floor = -1, self.least_pull
            for j in range(self.model.size):
                gradient = self.gradient[j] - row[j] * w[i]
                if fabs(gradient) <= floor or w[j] != 0:
                    continue
                pull = pull_of(gradient, self.positive)
                # A pull too weak for the most willing coordinate is too weak for all.
                move = best_move(self.penalty, pull, self.least_curvature, self.least_factor)
                if move.gain <= needed:
                    floor = max(floor, pull)
                    continue
                move = best_move(self.penalty, pull, self.curvatures[j], self.factors[j])
                if move.gain > needed:
                    chosen, needed, value = j, move.gain, copysign(move.size, -gradient)
            if chosen >= 0:
                axpy(self.model.size, -w[i], row, &self.gradient[0])
                axpy(self.model.size, value, self.model.row(chosen), &self.gradient[0])
                w[i], w[chosen] = 0, value
                swapped = True
        return swapped
