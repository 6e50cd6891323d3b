"""The tuned solver along a path: down with exploration, back up, then a full check."""

from collections.abc import Callable
from itertools import pairwise

from ..arrays import Floats
from ..kernels.point import Goal, Point, Status
from ..settings import Budget
from .exploration import MOST_EXCHANGES, Explorer
from .null_model import NullModel
from .single import finish, leave_null
from .working_set import WorkingSet

# Only at an anchor are all features looked at, and lower minima sought. The next one comes when
# alpha has fallen to ANCHOR_FALL, but no sooner than ANCHOR_SPACING steps unless it has halved.
ANCHOR_FALL, ANCHOR_SPACING = 0.7, 5
# While continuation keeps failing, it skips up to this many anchors.
LONGEST_WAIT = 4
# Searching costs about the cube of the support, so after a failure a model this large waits longer.
LARGE_SUPPORT = 80
# The exchanges at an anchor, where each needs several costly evaluations of the loss.
FEW_EXCHANGES = 2
# The last check looks no further ahead, so it recruits few features to spare.
LAST_MARGIN = 1.03


class TunedPath:
    """Solves descending `alphas`, all of them below alpha_max."""

    def __init__(self, working_set: WorkingSet, null: NullModel, alphas: Floats) -> None:
        self.working_set, self.null, self.alphas = working_set, null, alphas.tolist()
        self.problem, self.max_iter = working_set.problem, working_set.settings.max_iter
        self.explores = working_set.settings.continuation and not self.problem.is_convex
        self.explorer = Explorer(working_set)
        self.goals = [working_set.goal(alpha) for alpha in self.alphas]
        # Exploration has budgets of its own, so that it cannot starve the descents.
        self.budgets = [Budget(self.max_iter) for _ in self.alphas]
        self.spares = [Budget(self.max_iter) for _ in self.alphas]
        self.points: list[Point] = []
        self._anchors: list[int] = []
        self._jumps_until = len(self.alphas)
        self._misses = self._wait = 0

    def run(self, max_features: int, advance: Callable[[int], object]) -> list[Point]:
        """The last point may have more than `max_features`; `advance` counts the alphas done."""
        self.working_set.expect(len(self.alphas))
        self._sweep_down(max_features, advance)
        goals = [self._goal(i) for i in range(len(self.points))]
        if self.explores:
            self._sweep_up(goals)
        self._check_all()
        if self.explores:
            self.explorer.restart_all(self.points, goals, self.spares)
        for budget, spare in zip(self.budgets, self.spares, strict=True):
            budget.used += spare.used
        states = zip(self.points, goals, self.budgets, strict=False)
        return [finish(self.problem, *state) for state in states]

    def _goal(self, i: int) -> Goal:
        return self.goals[i] if i < self._jumps_until else self.goals[i].without_jumps()

    def _sweep_down(self, max_features: int, advance: Callable[[int], object]) -> None:
        points, screened = self.points, self.null.point
        while len(points) < len(self.alphas) and self._last.n_features <= max_features:
            first = len(points)
            if self._last.status is Status.SATURATED:
                self._stay_saturated()
            else:
                anchor = self._next_anchor(first)
                self.working_set.trim([self._last])
                self.working_set.recruit([screened], [self.goals[anchor]], ahead=True)
                self._trace(anchor, max_features)
                i = len(points) - 1
                screened = points[i] = self._settle(self.working_set.complete, points[i], i)
                if self.explores:
                    points[i] = self._explore(points[i], i)
            advance(len(points) - first)

    @property
    def _last(self) -> Point:
        return self.points[-1] if self.points else self.null.point

    def _next_anchor(self, first: int) -> int:
        rest = self.alphas[first : first + 4 * ANCHOR_SPACING]
        near, far = (
            sum(alpha >= share * rest[0] for alpha in rest) for share in (ANCHOR_FALL, 0.5)
        )
        span = min(max(near, ANCHOR_SPACING), far)
        left = len(self.alphas) - first
        return first + (left if left <= 1.5 * span else span) - 1

    def _stay_saturated(self) -> None:
        """A perfect fit at no marginal cost remains one at every smaller alpha."""
        space, last, l2 = self.working_set.space, self._last, self.problem.l2
        loss = self.working_set.loss_at(last)
        for goal in self.goals[len(self.points) :]:
            self.points.append(last.copy())
            self.points[-1].objective = loss + space.cost(last, goal.penalty, l2)

    def _trace(self, anchor: int, max_features: int) -> None:
        """Descend at each alpha up to the anchor, or to a point that is too large or saturated."""
        working_set, points = self.working_set, self.points
        while len(points) <= anchor:
            first, is_null = len(points), self._last.size <= self.null.point.size
            goals = [self._goal(i) for i in range(first, first + 1 if is_null else anchor + 1)]
            traced = working_set.minimiser.follow(self._last, goals, self.max_iter, max_features)
            for i, point in enumerate(traced, first):
                self.budgets[i].charge(point)
                if point.status is Status.SATURATED and self._give_up_jumps(self._last, i):
                    break
                if is_null:
                    point = leave_null(working_set, self.null, point, goals[0], self.budgets[i])
                points.append(point)
            if self._last.n_features > max_features or self._last.status is Status.SATURATED:
                return

    def _give_up_jumps(self, start: Point, i: int) -> bool:
        """Each jump flattens the loss and so invites the next, until the classes separate.

        From alpha i on, follow the KKT conditions instead; return whether that is a change.
        """
        if i >= self._jumps_until or not start.size:
            return False
        self._jumps_until = i
        return True

    def _settle(
        self, search: Callable[[Point, Goal, Budget], Point], start: Point, i: int
    ) -> Point:
        """Search from `start`, keeping to true minima for as long as there are any nearby."""
        point = search(start, self._goal(i), self.budgets[i])
        if point.status is Status.SATURATED and self._give_up_jumps(start, i):
            point = search(start, self._goal(i), self.budgets[i])
        return point

    def _explore(self, point: Point, i: int) -> Point:
        draft, spare = self._goal(i).as_draft(), self.spares[i]
        self._anchors.append(i)
        self._wait -= 1
        is_large = point.size >= LARGE_SUPPORT
        if self._wait <= 0 or (i == len(self.alphas) - 1 and not is_large):
            candidate = self.explorer.continuation.propose(point, draft, spare, thorough=False)
            if candidate.is_better(point) and not candidate.same_pattern(point):
                point, self._misses = candidate, 0
            else:
                self._misses += LONGEST_WAIT if is_large else 1
            self._wait = min(self._misses, LONGEST_WAIT)
        most = FEW_EXCHANGES if self.working_set.minimiser.has_costly_loss else MOST_EXCHANGES
        return self.explorer.exchange(point, draft, spare, most) if draft.jumps else point

    def _sweep_up(self, goals: list[Goal]) -> None:
        """Offer each point to the next larger alpha."""
        points = self.points
        # A stretch begins where exploration has been, so that what it found is always offered.
        starts = sorted({0, *self._anchors, len(points) - 1}, reverse=True)
        for below, above in pairwise(starts):
            steps = range(below - 1, above - 1, -1)
            self.working_set.trim([points[below]])
            winners = self.working_set.minimiser.challenge(
                points[below],
                [points[i] for i in steps],
                [goals[i].as_draft() for i in steps],
                self.max_iter,
                LARGE_SUPPORT,
            )
            for i, winner in zip(steps, winners, strict=True):
                points[i] = self.spares[i].charge(winner)

    def _check_all(self) -> None:
        """Make every point a minimum over all features, several in each product with X."""
        working_set, points = self.working_set, self.points
        for batch in self.problem.batches(len(points)):
            working_set.trim(points[batch])
            unsure = list(range(batch.start, batch.stop))
            due = [i for i in unsure if points[i].is_draft and not points[i].is_final]
            while unsure:
                for i in due:
                    points[i] = self._settle(working_set.descend, points[i], i)
                unsure = [i for i in unsure if not points[i].is_final]
                violated = (
                    working_set.recruit(
                        [points[i] for i in unsure], [self.goals[i] for i in unsure], LAST_MARGIN
                    )
                    if unsure
                    else []
                )
                due = unsure = [unsure[k] for k in violated]
