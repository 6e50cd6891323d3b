"""The working set of a loss that is not quadratic: it picks the coordinates for Newton."""

import numpy as np

from .arrays import Floats, Mask
from .kernels.formulas import Penalty
from .kernels.moves import entry_gains
from .newton_block import JUMP_MARGIN, NewtonBlock
from .point import Point, Status
from .settings import Budget
from .working_set import Goal, WorkingSet, largest


class ProxNewtonSet(WorkingSet):
    def _descend(self, start: Point, goal: Goal, budget: Budget) -> Point:
        problem = self.problem
        coef = np.zeros((problem.loss.n_outputs, len(self.features)))
        coef[:, self.position[start.features]] = start.coef
        intercept = start.intercept
        raw = self.columns.predict(coef) + intercept[:, None]
        active, support = coef != 0, None
        while True:
            recruits, n_violators, n_jumpers = self._recruits(raw, active, goal.penalty)
            # A jump that the model promised may not be real, so retry only after a change.
            may_jump = n_jumpers and goal.jumps and not goal.rough
            if support is not None and not (
                n_violators or (may_jump and not np.array_equal(support, coef != 0))
            ):
                break
            active |= recruits
            if not active.any():
                return problem.with_objective(problem.empty, goal.penalty)
            support = coef != 0
            block = self._block(active, goal)
            now, residual, status = block.solve(
                block.evaluate(coef[active], intercept, raw), budget
            )
            coef[active], intercept, raw = now.w, now.intercept, now.raw
            if status in (Status.MAX_ITER, Status.SATURATED):
                break
        if status is Status.CONVERGED and not goal.rough and block.is_partly_separated(now):
            status = Status.PARTLY_SEPARATED
        used = np.flatnonzero(coef.any(axis=0))
        return Point(self.features[used], coef[:, used], intercept, now.objective, residual, status)

    def _recruits(self, raw: Floats, active: Mask, penalty: Penalty) -> tuple[Mask, int, int]:
        """The likeliest inactive coordinates; how many break KKT, and how many would jump."""
        problem, n_outputs = self.problem, len(raw)
        pulls = problem.pulls(self.columns.correlate(problem.loss.gradient(raw)))
        pulls[active] = 0
        pulls = pulls.ravel()
        factors = np.tile(problem.factors[self.features], n_outputs)
        loss_curvatures = problem.loss.curvature(raw).own().sum(axis=1)
        curvatures = np.outer(loss_curvatures, problem.design.variance[self.features]).ravel()
        curvatures += problem.l2
        violators = pulls > penalty.weights(np.zeros(len(pulls)), factors)
        gains = entry_gains(penalty, pulls * JUMP_MARGIN, curvatures, factors)
        gains[violators] += 1e-300
        chosen = largest(gains, 10 + int(np.count_nonzero(active)))
        recruits = np.zeros(active.shape, bool)
        recruits.flat[chosen] = True
        jumpers = entry_gains(penalty, pulls[chosen], curvatures[chosen], factors[chosen])
        return recruits, int(np.count_nonzero(violators)), int(np.count_nonzero(jumpers))

    def _block(self, active: Mask, goal: Goal) -> NewtonBlock:
        used = np.flatnonzero(active.any(axis=0))
        outputs, places = np.nonzero(active[:, used])
        return NewtonBlock(
            self.problem,
            self.settings,
            self.history,
            self.columns.subset(used),
            self.features[used],
            (outputs, places),
            goal,
        )
