"""Repeat the map on an active set, taking accelerated steps under the nonmonotone guard."""

from libc.math cimport INFINITY, fabs, log, sqrt
from libc.string cimport memcpy

# A Newton step is due once the passes since the last have cost this many times as much as it will.
cdef double LATE = 1.5
# It is due this early if, at their present rate, the passes would go on to cost as much as it.
cdef double EARLY = 0.3


cdef inline double passes_needed(double start, double now, double goal, double made) noexcept nogil:
    """At the rate of the passes `made` since the residual was `start`."""
    if made == 0:
        return 0
    return made * log(now / goal) / log(start / now) if now < start else INFINITY


cdef class GuardedPasses:
    """`memory` = 0 turns Anderson steps off, and `newton` the steps on the support."""

    def __init__(self, Py_ssize_t memory, double eta, double beta, bint newton, Monitor monitor):
        if memory > 0:
            self.anderson = Anderson(memory)
        if newton:
            self.newton = SupportNewton()
        self.eta, self.beta, self.monitor = eta, beta, monitor
        self.is_recorded = monitor.records
        self.previous = FloatBuffer()

    cdef Py_ssize_t run(
        self, ActiveSet active, Penalty penalty, double target, Py_ssize_t budget, bint jumps
    ) except -1 nogil:
        """Make passes until the residual is within `target`; return how many."""
        cdef Py_ssize_t passes = 0, n_plain = 0
        self.offset = active.restart()
        cdef double reference = active.objective(penalty), weight = 1, before_newton = INFINITY
        cdef double outlook, at_start = 0
        cdef double pass_cost = active.size * (60 + 0.2 * active.model.move_cost)
        cdef bint mixed, done = False
        self.patience, self.next_plan = 1, 0
        if self.anderson is not None:
            self.anderson.clear()
        while passes < budget and not done:
            if self.is_recorded:
                memcpy(self.previous.reserve(active.size), active.x, active.size * sizeof(double))
            active.sweep(penalty, jumps)
            passes += 1
            done = active.residual <= target
            self.credit += pass_cost
            if n_plain == 0:
                at_start = active.residual
            self.monitor.spend(
                active.size * (2 * active.model.move_cost + 100) + active.model.state_size
            )
            if done and not self.is_recorded:
                break
            self.objective = active.objective(penalty)
            mixed = not done and self.anderson is not None and self._mix(active, penalty, reference)
            if not done and self.newton is not None and active.model.row(0) != NULL:
                if active.residual > 0.3 * before_newton and not active.signs_changed:
                    self.newton.slack = 0.01
                outlook = pass_cost * passes_needed(at_start, active.residual, target, n_plain)
                before_newton, n_plain = INFINITY, n_plain + 1
                if self._newton_step(active, penalty, outlook):
                    before_newton, n_plain = active.residual, 0
            weight = self.eta * weight + 1
            # A plain pass can exceed the reference by rounding only.
            reference += min(self.objective - reference, 0) / weight
            if self.is_recorded:
                self._report(active, reference, mixed)
        return passes

    cdef int _mix(self, ActiveSet active, Penalty penalty, double reference) except -1 nogil:
        """Take Anderson's step if the guard allows it."""
        if active.signs_changed:
            self.anderson.clear()
        if not self.anderson.propose(active):
            return False
        cdef double proposed = active.trial_objective(penalty)
        if proposed > self.objective + 1e-14 * fabs(self.objective):
            # Mixing heads for any fixed point. From a saddle, go the other way.
            active.scale_trial(active.room(-1))
            proposed = active.trial_objective(penalty)
            if proposed < self.objective:
                proposed = active.follow_trial(penalty, proposed)
        if not proposed <= reference - self.beta * active.residual * fabs(reference + self.offset):
            return False
        active.accept_trial()
        self.objective = proposed
        return True

    cdef int _newton_step(self, ActiveSet active, Penalty penalty, double outlook) except -1 nogil:
        """`outlook` is what the passes still needed would cost, in about nanoseconds."""
        if self.credit < self.next_plan:
            return False
        cdef double cost = self.newton.plan(active, penalty)
        cdef double price = self.patience * (cost + active.size * 20)
        if self.credit < (EARLY if outlook > price else LATE) * price:
            self.next_plan = 1.3 * self.credit
            return False
        self.credit = self.next_plan = 0
        self.monitor.spend(cost)
        if not self.newton.improve(active, penalty, self.objective, self.monitor):
            self.patience *= 2
            self.newton.slack = 0.01
            return False
        self.objective, self.credit = self.newton.objective, -self.newton.spent
        if self.anderson is not None:
            self.anderson.clear()
        return True

    cdef int _report(self, ActiveSet active, double reference, bint mixed) except -1 nogil:
        cdef Py_ssize_t a
        cdef double moved = 0, size = 0
        for a in range(active.size):
            moved += (active.x[a] - self.previous.data[a]) ** 2
            size += active.x[a] ** 2
        cdef double step = sqrt(moved / size) if size else 0
        return self.monitor.record(
            self.objective + self.offset, reference + self.offset, active.residual, step, mixed
        )
