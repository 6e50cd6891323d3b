"""Newton's step on the non-zero coordinates, from a Cholesky factor that follows the support.

The factor outlives a descent. Only the rows of blocks that came, went or changed their bend are
renewed, so along a path most steps cost no more than a pass.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from .coordinates cimport is_zero, width
from .moves cimport norm_of

# A row is kept while its share of the penalty's curvature is right within this share.
cdef double LOOSE_SLACK = 0.25
# A step is at most this many times as long as the point. Among dependent columns it has no
# other limit, and a penalty that levels off would not object.
cdef double LONGEST_STEP = 10
# A step goes on past edges for as long as two new factors would take, and this many nanoseconds.
cdef double EDGE_ALLOWANCE = 2e6


cdef class SupportNewton:
    def __init__(self):
        self.factor, self.members, self.rows = Cholesky(), IndexBuffer(), IndexBuffer()
        self.shifts, self.storage = FloatBuffer(), FloatBuffer()
        self.slack = LOOSE_SLACK

    cdef double plan(self, ActiveSet active, Penalty penalty) except -1 nogil:
        """See which rows are due; return the cost of renewing them, in about nanoseconds."""
        cdef Py_ssize_t a, b, s, size = active.size, n_new = 0
        cdef bint is_due
        cdef double k, removals = 0
        if self.edition != active.model.edition:
            self.edition, self.n_known, self.factor.size = active.model.edition, 0, 0
        cdef Py_ssize_t* rows = self.rows.reserve(active.model.size)
        for a in range(self.n_known, active.model.size):
            rows[a] = -1
        self.n_known = active.model.size
        self.pushes = self.storage.reserve(5 * size)
        self.wanted, self.turns = self.pushes + size, self.pushes + 2 * size
        self.stale, self.direction = self.pushes + 3 * size, self.pushes + 4 * size
        self.n_support = 0
        for b in range(active.at.n_blocks):
            is_due = True
            if not is_zero(active.at, b, active.x):
                self._differentiate(active, penalty, b)
                is_due = self._is_outdated(active, b)
                self.n_support += width(active.at, b)
                n_new += is_due * width(active.at, b)
            for a in range(active.at.start[b], active.at.start[b + 1]):
                self.stale[a] = is_due
        k = self.n_support
        for s in range(self.factor.size):
            a = active.slot[self.members.data[s]]
            if a < 0 or self.stale[a]:
                removals += (self.factor.size - s) * (10 + 0.1 * k + 0.9 * (self.factor.size - s))
        self.update_cost = removals + n_new * k * (10 + 0.1 * k)
        self.rebuild_cost = k * k * (4 + k / 70)
        return min(self.update_cost, self.rebuild_cost)

    cdef void _differentiate(self, ActiveSet active, Penalty penalty, Py_ssize_t b) noexcept nogil:
        """The penalty has the gradient `pushes`, and the Hessian turn I + (bend - turn) u u'
        for the unit vector u along the block; `wanted` holds the bend."""
        cdef Py_ssize_t a, first = active.at.start[b]
        cdef double factor = active.at.factor[b], root = active.at.root[b]
        cdef double norm = norm_of(active.x + first, width(active.at, b)), slope = 0, bend = 0
        if factor > 0:
            slope = penalty.slope(norm / root)
            bend = factor * penalty.bend(norm / root, slope)
        slope *= factor * root
        for a in range(first, active.at.start[b + 1]):
            self.pushes[a] = slope * (active.x[a] / norm)
            self.wanted[a] = bend
            self.turns[a] = slope / norm if root != 1 else 0

    cdef bint _is_outdated(self, ActiveSet active, Py_ssize_t b) noexcept nogil:
        cdef Py_ssize_t a = active.at.start[b], s = self.rows.data[active.at.source[a]]
        if s < 0 or self.keeps_rows:
            return s < 0
        cdef double now = self.wanted[a] - self.turns[a]
        cdef double error = fabs(now - self.shifts.data[s]), pivot = self.factor.row(s)[s]
        if self.slack < LOOSE_SLACK:
            # The last step disappointed. Among collinear columns even a slight bend may be why.
            return error > self.slack * fabs(now) or self.turns[a] > 0
        return error > self.slack * (fabs(now) + 0.01 * pivot * pivot)

    cdef int improve(
        self, ActiveSet active, Penalty penalty, double objective, Monitor monitor
    ) except -1 nogil:
        """After `plan`: move to a point below `objective` and return 1, or stay and return 0."""
        cdef bint moved = False
        cdef double cost
        self.objective, self.may_project = objective, True
        self.factor.reserve(self.n_support)
        self.members.reserve(self.n_support)
        self.shifts.reserve(self.n_support)
        self.is_tangent, self.spent = False, 0
        # A step that ends on an edge has not done its job: go on without those coordinates.
        for _ in range(self.n_support):
            if self.n_support == 0 or not self._update(active):
                break
            self.slack = LOOSE_SLACK
            if not self._search(active, penalty):
                break
            moved = True
            if not self.met_edge or self.spent > EDGE_ALLOWANCE + 2 * self.rebuild_cost:
                break
            self.keeps_rows = True
            cost = self.plan(active, penalty) + self.n_support * (60 + active.size)
            self.keeps_rows = False
            self.spent += cost
            monitor.spend(cost)
        return moved

    cdef bint _update(self, ActiveSet active) noexcept nogil:
        """Where the penalty's bend makes the Hessian indefinite, its tangent stands in."""
        cdef Py_ssize_t a, b, s, t
        if self.rebuild_cost < self.update_cost:
            self.is_tangent = not self._rebuild(active, True)
            self.spent += self.is_tangent * self.rebuild_cost
            return not self.is_tangent or self._rebuild(active, False)
        for s in reversed(range(self.factor.size)):
            a = active.slot[self.members.data[s]]
            if a < 0 or self.stale[a]:
                self.rows.data[self.members.data[s]] = -1
                self.factor.remove(s)
                for t in range(s, self.factor.size):
                    self.members.data[t] = self.members.data[t + 1]
                    self.shifts.data[t] = self.shifts.data[t + 1]
                    self.rows.data[self.members.data[t]] = t
        for b in range(active.at.n_blocks):
            if not self.stale[active.at.start[b]] or is_zero(active.at, b, active.x):
                continue
            for a in range(active.at.start[b], active.at.start[b + 1]):
                s = self.factor.size
                self._write_row(active, s, b, a, True)
                if self.factor.append():
                    continue
                self.is_tangent = True
                self._write_row(active, s, b, a, False)
                if not self.factor.append():
                    self.rows.data[self.members.data[s]] = -1
                    return self._rebuild(active, False)
        return True

    cdef bint _rebuild(self, ActiveSet active, bint with_bend) noexcept nogil:
        cdef Py_ssize_t a, b, s = 0
        self._forget(self.factor.size)
        for b in range(active.at.n_blocks):
            if not is_zero(active.at, b, active.x):
                for a in range(active.at.start[b], active.at.start[b + 1]):
                    self._write_row(active, s, b, a, with_bend)
                    s += 1
        if self.factor.factorize(s):
            return True
        self._forget(s)
        return False

    cdef void _forget(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t s
        for s in range(count):
            self.rows.data[self.members.data[s]] = -1
        self.factor.size = 0

    cdef void _write_row(
        self, ActiveSet active, Py_ssize_t s, Py_ssize_t b, Py_ssize_t a, bint with_bend
    ) noexcept nogil:
        """Row `s` is for coordinate `a`, and follows those of its block's earlier coordinates."""
        cdef Py_ssize_t t, first = active.at.start[b]
        cdef const double* source = active.model.row(active.at.source[a])
        cdef double* row = self.factor.row(s)
        cdef double radial = (self.wanted[a] if with_bend else 0) - self.turns[a]
        for t in range(s):
            row[t] = source[self.members.data[t]]
        # The excess lets collinear columns through.
        row[s] = active.curvature[a] * (1 + 1e-12) + self.turns[a]
        self.members.data[s], self.shifts.data[s] = active.at.source[a], radial
        self.rows.data[active.at.source[a]] = s
        cdef double norm = norm_of(active.x + first, width(active.at, b))
        for t in range(first, a + 1):
            row[s - a + t] += radial * (active.x[a] / norm) * (active.x[t] / norm)

    cdef bint _search(self, ActiveSet active, Penalty penalty) noexcept nogil:
        """Find Newton's direction from the factor, and a step along it that does not climb."""
        cdef Py_ssize_t a, s
        cdef double reached, edge = 1, length = 1, point_square = 0, step_square = 0
        for s in range(self.factor.size):
            a = active.slot[self.members.data[s]]
            self.direction[s] = -active.model.gradient(a) - active.l2 * active.x[a] - self.pushes[a]
        self.factor.forward(self.direction)
        self.factor.backward(self.direction)
        for s in range(self.factor.size):
            a = active.slot[self.members.data[s]]
            point_square += active.curvature[a] * active.x[a] * active.x[a]
            step_square += active.curvature[a] * self.direction[s] * self.direction[s]
            if active.x[a] * self.direction[s] < 0 and active.has_edge[a]:
                edge = min(edge, -active.x[a] / self.direction[s])
        if step_square > LONGEST_STEP * LONGEST_STEP * point_square:
            length = LONGEST_STEP * sqrt(point_square / step_square)
        if not self.may_project:
            length = min(length, edge)
        for _ in range(4):
            self._step(active, length)
            reached = active.trial_objective(penalty)
            if reached <= self.objective + 1e-15 * fabs(self.objective):
                self.objective = reached
                if self.is_tangent:
                    self.objective = active.follow_trial(penalty, reached)
                active.accept_trial()
                return True
            if length <= edge:
                length /= 3
            else:
                # Among collinear columns, stopping only some coordinates spoils a step.
                length, self.may_project = edge, False
        return False

    cdef void _step(self, ActiveSet active, double length) noexcept nogil:
        """Fill in the trial point; a coordinate that reaches zero stops there."""
        cdef Py_ssize_t a, s
        cdef double x, new
        memcpy(active.trial, active.x, active.size * sizeof(double))
        memcpy(
            active.trial_state, active.model.state.data, active.model.state_size * sizeof(double)
        )
        self.met_edge = False
        for s in range(self.factor.size):
            a = active.slot[self.members.data[s]]
            x = active.x[a]
            new = x + length * self.direction[s]
            if active.has_edge[a] and new / x < 1e-12:
                new, self.met_edge = 0, True
            active.trial[a] = new
            active.model.move(a, new - x, active.trial_state)
