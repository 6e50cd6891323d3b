"""Repeat the map on an active set, taking accelerated steps under the nonmonotone guard."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from .active cimport ActiveSet
from .quadratic cimport Quadratic
from .steps cimport Anderson, SupportNewton

import numpy as np

# Multiplications between two looks at Ctrl-C: some tens of milliseconds.
cdef double WORK_PER_CHECKPOINT = 5e7


cdef class GuardedPasses:
    """`memory` = 0 turns Anderson steps off. `record`, if given, is called after each pass."""

    def __init__(
        self, Quadratic model, Py_ssize_t memory, double eta, double beta, bint newton,
        checkpoint, record,
    ):
        if memory > 0:
            self.anderson = Anderson(memory, model.size, model.state.shape[0])
        if newton and model.row(0) != NULL:
            self.newton = SupportNewton(model.size)
        if record is not None:
            self.previous = np.empty(model.size)
        self.eta = eta
        self.beta = beta
        self.checkpoint = checkpoint
        self.record = record

    cdef Py_ssize_t run(
        self, ActiveSet active, double target, Py_ssize_t budget, bint jumps
    ) except -1 nogil:
        """Make passes until the residual is within `target`; return how many."""
        cdef Py_ssize_t passes = 0
        # A factorisation is due once the passes have cost about as much as it will.
        cdef Py_ssize_t newton_period = 4 + active.size // 8
        cdef double objective, proposed, reference = active.objective(), weight = 1
        cdef bint mixed, overdue, done = False
        if self.anderson is not None:
            self.anderson.clear()
        while passes < budget and not done:
            if self.record is not None:
                memcpy(&self.previous[0], &active.x[0], active.size * sizeof(double))
            active.sweep(jumps)
            passes += 1
            self.since_newton += 1
            done = active.residual <= target
            objective = active.objective()
            mixed = False
            if self.anderson is not None and not done:
                if active.signs_changed:
                    self.anderson.clear()
                if self.anderson.propose(active):
                    proposed = active.trial_objective()
                    if proposed > objective + 1e-14 * fabs(objective):
                        # Mixing heads for any fixed point. From a saddle, go the other way.
                        active.scale_trial(active.room(-1))
                        proposed = active.trial_objective()
                        if proposed < objective:
                            proposed = active.follow_trial(proposed)
                    mixed = proposed <= reference - self.beta * active.residual * fabs(reference)
            if mixed:
                active.accept_trial()
                objective = proposed
            # Short runs add up too: they may be going round in circles.
            overdue = self.since_newton >= 3 * newton_period
            if self.newton is not None and (overdue or (passes % newton_period == 0 and not done)):
                self.since_newton = 0
                if self.newton.improve(active, objective):
                    objective = active.objective()
                    if self.anderson is not None:
                        self.anderson.clear()
                else:
                    newton_period *= 2
            weight = self.eta * weight + 1
            # A plain pass can exceed the reference by rounding only.
            reference += min(objective - reference, 0) / weight
            if self.record is not None:
                self._report(active, objective, reference, mixed)
            self.spend(active.size * (2 * active.model.move_cost + 100) + active.model.state_size)
        return passes

    cdef int spend(self, double work) except -1 nogil:
        """Count work done, and now and then let Python stop the fit."""
        self.work += work
        if self.work > WORK_PER_CHECKPOINT:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
                self.checkpoint()
        return 0

    cdef int _report(
        self, ActiveSet active, double objective, double reference, bint mixed
    ) except -1 nogil:
        cdef Py_ssize_t a
        cdef double moved = 0, size = 0
        for a in range(active.size):
            moved += (active.x[a] - self.previous[a]) ** 2
            size += active.x[a] ** 2
        with gil:
            self.record(
                objective, reference, active.residual, sqrt(moved / size) if size else 0.0, mixed
            )
        return 0
