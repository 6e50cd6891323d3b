"""Local minima over a workspace, one goal after another, without the GIL in between."""

from libc.math cimport fabs

from .buffers cimport item
from .coordinates cimport Coordinates
from .curvature cimport Curvature
from .passes cimport GuardedPasses
from .point cimport MAX_ITER, SATURATED


cdef list blank_points(Py_ssize_t count):
    return [Point.__new__(Point) for _ in range(count)]


cdef class Minimiser:
    """The model is of the coordinates `at`. A result's `n_iter` is at most the `limit` given."""

    def __init__(
        self, Workspace space, Coordinates at, problem, GuardedPasses passes not None
    ):
        self.space, self.monitor, self.epoch = space, passes.monitor, -1
        curvature = Curvature(problem.loss, problem.fit_intercept)
        self.hessian = Hessian(space.columns, at, curvature, space.n_features * space.n_outputs)
        self.descent = Descent(at, passes, problem.l2, problem.positive)
        self.exchanges = Exchanges(self.descent)

    cdef int solve(self, Point start, Goal goal, Py_ssize_t limit, Point result) except -1 nogil:
        return 0

    cdef const double* model_at(self, Point point, Goal goal) except NULL nogil:
        """Have `descent` look at a point, on as many coordinates as is cheap; return them."""
        with gil:
            raise NotImplementedError

    cdef int save_proposal(self, const double* x, Point result) except -1 nogil:
        """After `model_at`: the point at the model's coordinates `x`."""
        return 0

    def descend(self, Point start not None, Goal goal not None, Py_ssize_t limit):
        cdef Point result = Point.__new__(Point)
        with nogil:
            self.solve(start, goal, limit, result)
        return result

    def follow(
        self, Point start not None, list goals, Py_ssize_t limit, Py_ssize_t max_features,
        bint pooled=False,
    ):
        """Start each goal from the last result; stop after one that is final or too large.

        If `pooled`, the limit is on all the goals together.
        """
        cdef list points = blank_points(len(goals))
        cdef Py_ssize_t done = 0, count = len(goals)
        cdef void* last = <void*>start
        cdef void* point
        with nogil:
            while done < count:
                point = item(points, done)
                self.solve(<Point>last, <Goal>item(goals, done), limit, <Point>point)
                last = point
                limit -= pooled * (<Point>point).n_iter
                done += 1
                if (<Point>point).n_features > max_features:
                    break
                if (<Point>point).status == SATURATED or (<Point>point).status == MAX_ITER:
                    break
        return points[:done]

    def challenge(
        self, Point start not None, list incumbents, list goals, Py_ssize_t limit,
        Py_ssize_t spacing,
    ):
        """Carry `start` through the goals, going on from the incumbent wherever that is lower.

        After a mere return to the incumbent, a goal is skipped for every `spacing` coefficients.
        Each winner is returned, with the passes of this call as its `n_iter`.
        """
        cdef Py_ssize_t i, passes, wait = 0, count = min(len(goals), len(incumbents))
        cdef list winners = blank_points(count)
        cdef void* last = <void*>start
        cdef double ratio
        cdef void* winner
        cdef void* incumbent
        with nogil:
            for i in range(count):
                winner, incumbent, passes = item(winners, i), item(incumbents, i), 0
                wait -= 1
                if wait < 0 and (<Point>incumbent).status != SATURATED:
                    if not (<Point>last).has_pattern_of(<Point>incumbent):
                        self.solve(<Point>last, <Goal>item(goals, i), limit, <Point>winner)
                        passes = (<Point>winner).n_iter
                        ratio = (<Point>winner).objective / (<Point>incumbent).objective
                        if fabs(ratio - 1) < 1e-6:
                            wait = (<Point>incumbent).size // spacing
                if not (<Point>winner).beats(<Point>incumbent):
                    (<Point>winner).become(<Point>incumbent)
                (<Point>winner).n_iter = passes
                last = winner
        return winners

    def exchanged(self, Point point not None, Goal goal not None, Py_ssize_t count):
        """Up to `count` starts that differ from `point` by one feature: see `Exchanges`."""
        cdef list starts = blank_points(count)
        cdef Py_ssize_t i
        with nogil:
            count = self.exchanges.propose(goal.penalty, self.model_at(point, goal), count)
            for i in range(count):
                self.save_proposal(
                    self.exchanges.proposals.data + i * self.exchanges.size, <Point>item(starts, i)
                )
        return starts[:count]
