"""The two accelerators of the map: Anderson mixing, and Newton's step on the support."""

from libc.math cimport copysign, fabs, hypot, isfinite, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport drot
from scipy.linalg.cython_lapack cimport dposv, dpotrf, dpotrs

from .active cimport ActiveSet
from .blas cimport axpy, dot

import numpy as np


cdef class Anderson:
    """The last `memory` + 1 images of the map, their states and their residuals."""

    def __init__(self, Py_ssize_t memory, Py_ssize_t size, Py_ssize_t state_size):
        self.depth = memory + 1
        self.images = np.empty((self.depth, size))
        self.residuals = np.empty((self.depth, size))
        self.states = np.empty((self.depth, state_size))
        self.products = np.empty((self.depth, self.depth))
        self.system = np.empty(self.depth * self.depth)
        self.mixture = np.empty(self.depth)

    cdef void clear(self) noexcept nogil:
        self.count = 0

    cdef bint propose(self, ActiveSet active) noexcept nogil:
        """Record the latest sweep and, if the history allows, fill in the trial point."""
        cdef Py_ssize_t a, i, size = active.size, state_size = active.model.state_size
        cdef Py_ssize_t slot = self.count % self.depth
        memcpy(&self.images[slot, 0], &active.x[0], size * sizeof(double))
        memcpy(&self.states[slot, 0], &active.model.state[0], state_size * sizeof(double))
        for a in range(size):
            # In units of the prediction, so that the columns' scales do not matter.
            self.residuals[slot, a] = active.change[a] * sqrt(active.curvature[a])
        self.count += 1
        cdef int kept = <int>min(self.count, self.depth)
        for i in range(kept):
            self.products[slot, i] = dot(size, &self.residuals[slot, 0], &self.residuals[i, 0])
            self.products[i, slot] = self.products[slot, i]
        if kept < 2 or not self._solve_mixture(kept):
            return False

        memset(&active.trial[0], 0, size * sizeof(double))
        for i in range(kept):
            axpy(size, self.mixture[i], &self.images[i, 0], &active.trial[0])
        memset(&active.trial_state[0], 0, state_size * sizeof(double))
        for i in range(kept):
            axpy(state_size, self.mixture[i], &self.states[i, 0], &active.trial_state[0])
        # Past the orthant's edge lie other, often poorer, minima.
        cdef double length = active.room(1)
        if length < 1:
            active.scale_trial(length)
        return True

    cdef bint _solve_mixture(self, int kept) noexcept nogil:
        """The weights, summing to one, whose mix of the residuals is shortest."""
        cdef int i, k, info, one = 1
        cdef double total = 0
        for i in range(kept):
            self.mixture[i] = 1
            for k in range(kept):
                self.system[i * kept + k] = self.products[i, k]
            self.system[i * kept + i] *= 1 + 1e-8
        dposv("L", &kept, &one, &self.system[0], &kept, &self.mixture[0], &kept, &info)
        for i in range(kept):
            total += self.mixture[i]
        if info != 0 or not isfinite(total) or total <= 0:
            return False
        for i in range(kept):
            self.mixture[i] /= total
        return True


cdef class SupportNewton:
    """A Cholesky step on the non-zero coordinates, for when sweeps are slow to converge."""

    def __init__(self, Py_ssize_t size):
        self.support = np.empty(size, dtype=np.intp)
        self.direction = np.empty(size)
        self.factor = np.empty(min(size, 64) ** 2)

    cdef int improve(self, ActiveSet active, double objective) except -1 nogil:
        """Move to a point below `objective` and return 1, or stay and return 0."""
        cdef Py_ssize_t a, s
        self.size = 0
        for a in range(active.size):
            if active.x[a] != 0:
                self.support[self.size] = a
                self.size += 1
        if self.size == 0:
            return 0
        if self.factor.shape[0] < <Py_ssize_t>self.size * self.size:
            with gil:
                self.factor = np.empty(min(2 * self.size, self.support.shape[0]) ** 2)
        # Where the penalty's bend makes the Hessian indefinite, use its tangent instead.
        cdef bint exact = self._factorize(active, True)
        if not (exact or self._factorize(active, False)):
            return 0
        if not self._search(active, objective, exact):
            return 0
        # A step that ends on an edge has not done its job: go on without those coordinates,
        # for as long as updating the factor is cheaper than making a new one.
        cdef Py_ssize_t removed, spare = 4 + self.size // 16
        while True:
            removed = 0
            for s in range(self.size):
                if self.support[s] >= 0 and active.x[self.support[s]] == 0:
                    removed += 1
                    if removed > spare:
                        return 1
                    self._remove(s)
            spare -= removed
            if not (removed and self._search(active, active.objective(), exact)):
                return 1

    cdef void _remove(self, Py_ssize_t s) noexcept nogil:
        """Make row and column `s` of the factorised matrix those of the identity."""
        cdef Py_ssize_t t, size = self.size
        cdef int rest, one = 1
        cdef double cosine, sine, length
        cdef double* column = &self.factor[s * size]
        for t in range(s + 1, size):
            if column[t] != 0:
                length = hypot(self.factor[t * size + t], column[t])
                cosine, sine = self.factor[t * size + t] / length, column[t] / length
                rest = <int>(size - t)
                drot(&rest, &self.factor[t * size + t], &one, column + t, &one, &cosine, &sine)
                column[t] = 0
        for t in range(s):
            self.factor[t * size + s] = 0
        column[s] = 1
        self.support[s] = -1

    cdef bint _search(self, ActiveSet active, double objective, bint exact) noexcept nogil:
        """Find Newton's direction from the factor, and a step along it that does not climb."""
        cdef Py_ssize_t a, s
        cdef int info, one = 1
        cdef double x, reached, edge = 1, length = 1
        for s in range(self.size):
            a = self.support[s]
            self.direction[s] = 0
            if a >= 0:
                x = active.x[a]
                self.direction[s] = -active.model.gradient(a) - active.l2 * x
                self.direction[s] -= copysign(active.factor[a] * active.penalty.slope(fabs(x)), x)
        dpotrs(
            "L", &self.size, &one, &self.factor[0], &self.size, &self.direction[0], &self.size,
            &info,
        )
        for s in range(self.size):
            a = self.support[s]
            if a >= 0 and active.x[a] * self.direction[s] < 0 and active.is_kinked(a):
                edge = min(edge, -active.x[a] / self.direction[s])
        for attempt in range(4):
            self._step(active, length)
            reached = active.trial_objective()
            if reached <= objective + 1e-15 * fabs(objective):
                if not exact:
                    active.follow_trial(reached)
                active.accept_trial()
                return 1
            if length <= edge:
                length /= 3
            else:
                length = edge if attempt else max(length / 4, edge)
        return 0

    cdef bint _factorize(self, ActiveSet active, bint with_bend) noexcept nogil:
        cdef Py_ssize_t a, s, t
        cdef int info
        cdef const double* source
        cdef double* target
        for s in range(self.size):
            a = self.support[s]
            source = active.model.active_row(a)
            target = &self.factor[s * self.size]
            for t in range(s + 1, self.size):
                target[t] = source[self.support[t]]
            # The excess lets collinear columns through.
            target[s] = active.curvature[a] * (1 + 1e-12)
            if with_bend and active.factor[a] > 0:
                target[s] += active.factor[a] * active.penalty.bend(fabs(active.x[a]))
        dpotrf("L", &self.size, &self.factor[0], &self.size, &info)
        return info == 0

    cdef void _step(self, ActiveSet active, double length) noexcept nogil:
        """Fill in the trial point; a coordinate that reaches zero stops there."""
        cdef Py_ssize_t a, s
        cdef double x, new
        memcpy(&active.trial[0], &active.x[0], active.size * sizeof(double))
        memcpy(
            &active.trial_state[0], &active.model.state[0],
            active.model.state_size * sizeof(double),
        )
        for s in range(self.size):
            a = self.support[s]
            if a < 0:
                continue
            x = active.x[a]
            new = x + length * self.direction[s]
            if new / x < 1e-12 and active.is_kinked(a):
                new = 0
            active.trial[a] = new
            active.model.move(a, new - x, &active.trial_state[0])
