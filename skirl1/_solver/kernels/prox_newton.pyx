"""The minimiser of any smooth loss: full steps to the minima of its penalised quadratic model."""

from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.string cimport memcmp, memcpy, memset

from .buffers cimport IndexBuffer
from .coordinates cimport is_zero, width
from .formulas cimport Penalty, weight_of
from .moves cimport (
    Move,
    PullFloor,
    best_move,
    block_violation,
    is_below,
    norm_of,
    pull_floor,
    pull_of,
    urge,
)
from .newton_model cimport LISTED, NewtonModel
from .passes cimport GuardedPasses
from .point cimport CONVERGED, MAX_ITER, PARTLY_SEPARATED, SATURATED, STALLED, Goal, Point, Status
from .workspace cimport Workspace

from .formulas import L1


cdef enum:
    MOST_STEPS = 500
    MOST_ROUGH_STEPS = 2
    MOST_MODEL_PASSES = 500
    MOST_TRIED_JUMPS = 4
    # Exchanges choose among the support and this many other coordinates.
    EXCHANGE_CANDIDATES = 32
    # With more raw predictions than this, evaluating the loss takes most of the time.
    MANY_PREDICTIONS = 5000

# The quadratic model may misjudge the pull needed for a long jump by about this factor.
cdef double JUMP_MARGIN = 1.25
# A fit is perfect once its loss is this share of the empty model's.
cdef double SATURATED_LOSS = 1e-2
# Rounding in a sum over the samples may raise the objective by this share.
cdef double NOISE = 1e-13
# An l1 weight that keeps a coefficient at zero.
cdef double BARRED = 1e200


cdef class ProxNewtonMinimiser(NewtonModel):
    cdef Penalty tangent
    cdef bint is_convex, fades, may_separate, was_endless
    cdef bint support_changed, step_changes_support
    cdef Py_ssize_t passes_left, n_checked
    cdef double last_residual
    cdef IndexBuffer checked, free

    def __init__(self, Workspace space, problem, GuardedPasses passes):
        NewtonModel.__init__(self, space, problem, passes)
        self.tangent, self.has_costly_loss = L1(1.0, 1.0), self.n_raw > MANY_PREDICTIONS
        self.is_convex, self.fades = problem.is_convex, problem.family.fades
        self.may_separate = self.loss.can_separate and self.l2 == 0
        self.checked, self.free = IndexBuffer(), IndexBuffer()

    cdef int solve(self, Point start, Goal goal, Py_ssize_t limit, Point result) except -1 nogil:
        cdef Status status = CONVERGED
        self.passes_left = limit
        self.load(start, goal.penalty)
        self._renew_if_drifted()
        self._recruit(goal, True)
        self._renew_if_idle()
        while True:
            self.support_changed = False
            status = <Status>self._iterate(goal)
            if status == MAX_ITER or status == SATURATED or not self._recruit(goal, False):
                break
        if status == STALLED and self.last_residual <= goal.tol:
            status = CONVERGED
        self.save(result)
        if status == CONVERGED and not goal.draft and self._is_endless(goal):
            status = PARTLY_SEPARATED
        result.status, result.residual = status, self.last_residual
        result.n_iter, result.is_draft = limit - self.passes_left, goal.draft
        return 0

    cdef const double* model_at(self, Point point, Goal goal) except NULL nogil:
        cdef Py_ssize_t a
        self.load(point, goal.penalty)
        self.survey()
        self.candidates.size = 0
        for a in range(self.n_loaded if self.space.at.widest == 1 else 0):
            if self.w[a] == 0:
                self.candidates.add(self.gradient[a] ** 2 / self._rough_curvature(a), a)
        self.candidates.keep_best(EXCHANGE_CANDIDATES)
        if not self.is_built or self.drift() > 0.1:
            self.rebuild(self.raw)
        for a in range(self.candidates.size):
            self.enlist(self.candidates.entries[a].item)
        self.extend()
        self.descent.run(goal.penalty, self.at.factor, self.x, goal.aim, 0, False, False)
        return self.x

    # Which blocks the model covers

    cdef double _rough_curvature(self, Py_ssize_t a) noexcept nogil:
        """A workspace coordinate's curvature, were the loss's the same for all samples."""
        cdef Py_ssize_t feature = self.space.columns.features.data[self.space.at.place[a]]
        cdef double total = self.hessian.curvature.totals[self.space.at.output[a]]
        return max(total * self.space.variances[feature], 1e-300) + self.l2

    cdef PullFloor _rough_floor(self, Penalty penalty) noexcept nogil:
        cdef Py_ssize_t k
        cdef double least = INFINITY, most = 0
        for k in range(self.space.n_outputs):
            least = min(least, self.hessian.curvature.totals[k] * self.space.least_variance)
            most = max(most, self.hessian.curvature.totals[k] * self.space.most_variance)
        return pull_floor(penalty, least + self.l2, most + self.l2, self.space.least_factor)

    cdef int _recruit(self, Goal goal, bint in_advance) except -1 nogil:
        """Enlist the blocks near to entering, `in_advance` or if one must; say whether one must."""
        cdef Py_ssize_t b, j, count, n_support = 0
        cdef double pull, curvature, factor, root, violation, gain
        cdef bint must = False
        # A jump that the model promised may not be real, so retry only after a change.
        cdef bint jumps = self._may_jump(goal) and not goal.rough and self.support_changed
        cdef double margin = JUMP_MARGIN if self._may_jump(goal) else 1.02
        cdef PullFloor floor = self._rough_floor(goal.penalty)
        self.survey()
        self.candidates.size = 0
        for b in range(self.space.at.n_blocks):
            if not is_zero(self.space.at, b, self.w):
                n_support += 1
                continue
            j, count = self.space.at.start[b], width(self.space.at, b)
            factor, root = self.space.at.factor[b], self.space.at.root[b]
            pull = pull_of(self.gradient[j], self.positive)
            if root != 1:
                pull = norm_of(self.gradient + j, count) / root
            gain = 0
            if margin * pull > floor.least or factor == 0:
                curvature = self._rough_curvature(j)
                if factor == 0 or not is_below(floor, margin * pull, curvature):
                    gain = urge(goal.penalty, margin * pull, curvature, factor)
            if self.roles.data[b]:
                if gain == 0:
                    self.roles.data[b] = LISTED
                else:
                    self.enlist(b)
            elif gain > 0:
                violation = block_violation(
                    self.w + j, self.gradient + j, self.space.at.unit + j, count,
                    weight_of(goal.penalty, 0, factor * root), 0, self.positive,
                )
                self.candidates.add(INFINITY if violation > goal.aim and not must else gain, b)
                must = must or violation > goal.aim
                must = must or (jumps and urge(goal.penalty, pull, curvature, factor) > 0)
                if not must:
                    self.last_residual = max(self.last_residual, violation)
        self.candidates.keep_best(10 + n_support)
        for b in range(self.candidates.size if must or in_advance else 0):
            self.enlist(self.candidates.entries[b].item)
        return must

    cdef int _renew_if_drifted(self) except -1 nogil:
        """The larger the Hessian, the more steps a new one costs, and the longer it is kept."""
        if not self.is_built or self.drift() > min(0.3 + self.at.size / 50.0, 2):
            self.rebuild(self.raw)
        return 0

    cdef int _renew_if_idle(self) except -1 nogil:
        """Every step pays for each coordinate of the model, also for those no longer wanted."""
        cdef Py_ssize_t b, n_idle = 0
        for b in range(self.at.n_blocks):
            n_idle += self.roles.data[self.at.origin[b]] == LISTED
        if n_idle > 10 + self.at.n_blocks // 2:
            self.rebuild(self.raw)
        return 0

    cdef int _renew_if_slow(self, double contraction) except -1 nogil:
        if contraction > min(0.02 + 0.003 * self.at.size, 0.35) and self.drift() > 0.01:
            return self.rebuild(self.raw)
        return self._renew_if_drifted()

    # Newton's iteration

    cdef bint _may_jump(self, Goal goal) noexcept nogil:
        return goal.jumps and not self.is_convex and goal.penalty.alpha > 0

    cdef int _iterate(self, Goal goal) except -1 nogil:
        """Reach a local minimum over the model's blocks, and return the status."""
        cdef Py_ssize_t steps, idle = 0
        cdef bint jumps = self._may_jump(goal)
        cdef double residual, before, least = INFINITY, previous = INFINITY
        for steps in range(MOST_STEPS):
            residual = self.last_residual = self.residual(goal)
            if self._is_saturated(goal.penalty):
                return SATURATED
            if goal.rough and steps == MOST_ROUGH_STEPS:
                return CONVERGED
            if residual <= goal.aim:
                if goal.rough or not self._may_jump(goal) or not self._jump(goal, jumps):
                    return CONVERGED
                least = previous = INFINITY
                continue
            if self.passes_left <= 0:
                return MAX_ITER
            self._renew_if_slow(residual / previous)
            before = self.objective
            if not self._full_step(goal, jumps):
                jumps = self._recover(goal, jumps)
            idle += 1
            if residual < 0.99 * least or self.objective < before * (1 - NOISE):
                idle = 0
            if idle > 4:
                break
            previous, least = residual, min(residual, least)
        self.last_residual = self.residual(goal)
        return STALLED

    cdef int _minimise_model(
        self, Goal goal, Penalty penalty, const double* factors, bint jumps
    ) except -1 nogil:
        """Set `step` towards the model's minimum; return the passes made."""
        cdef Py_ssize_t a, passes
        cdef double tol = max(0.3 * goal.aim, 0.01 * min(self.last_residual, 0.1))
        if self.last_residual <= goal.aim:
            tol = goal.aim
        memcpy(self.target, self.x, self.at.size * sizeof(double))
        if self.monitor.records:
            self.descent.run(penalty, factors, self.target, tol, 0, False, False)
            self.monitor.begin_stage(self.objective - self.descent.objective)
        passes = self.descent.run(
            penalty, factors, self.target, tol, min(self.passes_left, MOST_MODEL_PASSES), jumps,
            jumps and goal.swaps,
        )
        self.passes_left -= passes
        self.step_changes_support = False
        for a in range(self.at.size):
            self.step[a] = self.target[a] - self.x[a]
            if (self.target[a] == 0) != (self.x[a] == 0):
                self.step_changes_support = True
        return passes

    cdef int _take(self, double length) noexcept nogil:
        self.accept_step(length)
        self.support_changed = self.support_changed or self.step_changes_support
        return True

    cdef int _full_step(self, Goal goal, bint jumps) except -1 nogil:
        """Go to a minimum of the model, unless the true objective rises."""
        self.extend()
        self._minimise_model(goal, goal.penalty, self.at.factor, jumps)
        self.aim_step(True)
        return self.try_step(goal.penalty, 1) <= self.objective * (1 + NOISE) and self._take(1)

    cdef int _recover(self, Goal goal, bint jumps) except -1 nogil:
        """After a failed step; return whether the model may still propose jumps."""
        if self.drift() > 0.2 and not (jumps and self.step_changes_support):
            self.rebuild(self.raw)
            if self._full_step(goal, jumps):
                return jumps
        self._reweighted_step(goal)
        return False

    cdef int _reweighted_step(self, Goal goal) except -1 nogil:
        """Freeze the l1 weights: the model is then convex, so a line search must succeed."""
        cdef Py_ssize_t b
        for b in range(self.at.n_blocks):
            self.frozen[b] = min(self.at.weight(goal.penalty, b, self.x) / self.at.root[b], BARRED)
        self._minimise_model(goal, self.tangent, self.frozen, False)
        self.aim_step(True)
        # Where the curvature has vanished, the model's step is absurdly long.
        cdef double length = min(1, self.loss.longest_step / self.step_reach())
        for _ in range(60):
            if self.try_step(goal.penalty, length) <= self.objective * (1 + NOISE):
                return self._take(length)
            length /= 2
        return False

    # Jumps to and from zero, at a point that meets the KKT conditions

    cdef int _jump(self, Goal goal, bint trusts_model) except -1 nogil:
        """Try the model's jumps at once, then one by one those that it makes or nearly makes."""
        cdef Py_ssize_t rank
        cdef bint jumped = False
        if self.passes_left <= 0:
            return False
        self.extend()
        if trusts_model and self._minimise_model(goal, goal.penalty, self.at.factor, True):
            self.aim_step(True)
            if self.try_step(goal.penalty, 1) < self.objective * (1 - 1e-9):
                return self._take(1)
        if goal.swaps and self.has_costly_loss:
            # A draft that is kept is solved again, and these trials can wait until then.
            return False
        self._rank_jumps(goal.penalty)
        for rank in range(self.candidates.size):
            if self._try_jump(goal.penalty, self.candidates.entries[rank].item):
                jumped = self.support_changed = True
        return jumped

    cdef double _margin(self, Py_ssize_t a, double size) noexcept nogil:
        """The model is trusted the more, the less a jump of this size moves the predictions."""
        cdef Py_ssize_t feature = self.space.columns.features.data[self.at.place[a]]
        cdef double moved = size * sqrt(self.space.variances[feature]) / self.loss.bend_length
        return min(1 + 0.3 * moved, JUMP_MARGIN)

    cdef double _jump_target(self, Penalty penalty, Py_ssize_t b, double boost) except? -1 nogil:
        """Set `target` to the block's best move under `boost` times its pull; return the gain."""
        cdef Py_ssize_t j = self.at.start[b]
        cdef double gradient, pull, gain, curvature = self.descent.curvature[j]
        cdef Move move
        if self.at.root[b] == 1:
            gradient = self.reduced[j] + (self.l2 - curvature) * self.x[j]
            pull = boost * pull_of(gradient, self.positive)
            move = best_move(penalty, pull, curvature, self.at.factor[b])
            self.target[j] = copysign(move.size, -gradient)
            return move.gain
        self.descent.blocks.take(self.hessian.model, b, self.x + j, self.reduced + j)
        self.descent.blocks.boost(boost)
        gain = self.descent.blocks.best(penalty, self.at.factor[b])
        self.descent.blocks.write(self.target + j)
        return gain

    cdef int _rank_jumps(self, Penalty penalty) except -1 nogil:
        cdef Py_ssize_t b, j, count
        cdef double size, gain
        self.candidates.size = 0
        for b in range(self.at.n_blocks):
            j, count = self.at.start[b], width(self.at, b)
            size = norm_of(self.x + j, count)
            if size > 0:
                self._jump_target(penalty, b, 1.0 / self._margin(j, size))
                if is_zero(self.at, b, self.target):
                    self.candidates.add(-size, b)
            elif self._jump_target(penalty, b, JUMP_MARGIN) > 0:
                size = norm_of(self.target + j, count)
                gain = self._jump_target(penalty, b, self._margin(j, size))
                if gain > 0:
                    self.candidates.add(gain, b)
        self.candidates.keep_best(2 * MOST_TRIED_JUMPS)
        return 0

    cdef int _try_jump(self, Penalty penalty, Py_ssize_t b) except -1 nogil:
        cdef Py_ssize_t a
        cdef bint enters = is_zero(self.at, b, self.x)
        cdef double slope = 0, size = 0, length = 1, curvature, root = self.at.root[b]
        memset(self.step, 0, self.at.size * sizeof(double))
        for a in range(self.at.start[b], self.at.start[b + 1]):
            self.step[a] = self.target[a] if enters else -self.x[a]
            slope += self.step[a] * self.reduced[a]
            size += self.step[a] * self.step[a]
        size = sqrt(size)
        self.aim_step(False)
        for _ in range(4):
            if self.try_step(penalty, length) < self.objective * (1 - 1e-9):
                self.accept_step(length)
                return True
            if not enters:
                break
            # Aim again, with the curvature that the true loss showed over this step.
            curvature = 2 * (self.trial_loss - self.loss_value - slope * length)
            curvature = curvature / (length * size) ** 2 + self.l2
            length = best_move(penalty, -slope / size / root, curvature, self.at.factor[b]).size
            length *= root / size
            if not length > 0:
                break
        return False

    # Separation

    cdef bint _is_saturated(self, Penalty penalty) noexcept nogil:
        """Whether all samples are fitted perfectly, by coefficients that grow at no cost."""
        cdef Py_ssize_t b
        if not self.may_separate or self.loss_value > SATURATED_LOSS * self.empty_loss:
            return False
        for b in range(self.at.n_blocks):
            if not is_zero(self.at, b, self.x) and self.at.weight(penalty, b, self.x) > 0:
                return False
        return self.loss.separates(self.raw)

    cdef bint _is_free(self, Goal goal, Py_ssize_t b) noexcept nogil:
        """Whether the penalty no longer resists a block's growth."""
        cdef double negligible = self.fades * 100 * goal.tol * self.at.unit[self.at.start[b]]
        if is_zero(self.at, b, self.x):
            return False
        return self.at.weight(goal.penalty, b, self.x) <= negligible

    cdef int _is_endless(self, Goal goal) except -1 nogil:
        """Whether the free blocks would grow for ever, which a vanishing gradient cannot tell."""
        cdef Py_ssize_t b, count = 0
        if not self.may_separate or not self.loss.is_extreme(self.raw):
            return False
        cdef Py_ssize_t* free = self.free.reserve(self.at.n_blocks)
        for b in range(self.at.n_blocks):
            if self._is_free(goal, b):
                free[count] = self.space.key(self.at.source[self.at.start[b]])
                count += 1
        if count == 0:
            return False
        # The answer depends on which columns are free, and not on alpha.
        if count != self.n_checked or memcmp(free, self.checked.data, count * sizeof(Py_ssize_t)):
            self.n_checked = 0
            self.was_endless = self._keeps_falling(goal)
            memcpy(self.checked.reserve(count), free, count * sizeof(Py_ssize_t))
            self.n_checked = 0 if self.fades else count
        return self.was_endless

    cdef int _keeps_falling(self, Goal goal) except -1 nogil:
        """Go ten times Newton's step in the free blocks, which overshoots any finite minimum."""
        cdef Py_ssize_t a, b
        cdef double steepest = 0
        memcpy(self.trial_raw, self.raw, self.n_raw * sizeof(double))
        self.loss.temper(self.trial_raw)
        self.loss.evaluate(self.trial_raw, self.trial_derivatives)
        self.rebuild(self.trial_raw)
        self.extend()
        self.space.columns.correlate(self.at, 0, self.trial_derivatives, self.target)
        self.reduce_gradient(self.target, self.trial_derivatives)
        for b in range(self.at.n_blocks):
            self.frozen[b] = 0 if self._is_free(goal, b) else BARRED
            for a in range(self.at.start[b], self.at.start[b + 1]):
                self.step[a] = 0
                if self.frozen[b] == 0:
                    steepest = max(steepest, fabs(self.reduced[a]) / self.at.unit[a])
        self.hessian.model.set_gradient(self.step, self.reduced)
        self.descent.passes.is_recorded = False
        self.descent.run(
            self.tangent, self.frozen, self.step, 1e-3 * steepest, MOST_MODEL_PASSES, False, False
        )
        self.descent.passes.is_recorded = self.monitor.records
        self.aim_step(True)
        if not self.step_reach() > 0.1:
            return False
        return self.try_step(goal.penalty, 10) < self.objective + 1e-7 * self.loss_value
