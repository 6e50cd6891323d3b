"""One fold's way down a coarse grid of alphas, which can be taken up again where it stopped."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._fitting.paths import exact_loss, fits_perfectly
from .._fitting.setup import Candidate, Setup
from .._fitting.threads import StopSignal
from .._solver.arrays import Floats, Matrix
from .._solver.kernels.core import Point, Status
from .._solver.objective.problem import Problem
from .folds import Fold
from .grid_end import Curve
from .scoring import comparable
from .tasks import Search

# Two models are the same if their training losses, and each target's sum of squared coefficients,
# differ by less than this share.
LEAST_MOVE = 3e-4


@dataclass
class Trace:
    """The steps that one fold has taken.

    Each step has a model in `points`, and in `scores` its held-out loss and then the user's score,
    if there is one. `moved` says whether the model differs from the one before. `weight` is the
    fold's in the mean, and `limit` the model at the last alpha, once that has been needed.
    """

    scores: list[list[float]] = field(default_factory=list)
    moved: list[bool] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    weight: float = 1.0
    limit: Point | None = None
    is_complete: bool = False

    @property
    def sizes(self) -> list[int]:
        return [point.n_features for point in self.points]

    def at(self, step: int) -> Point:
        """A trace that is complete keeps its last model at every later step."""
        return self.points[min(step, len(self.points) - 1)]

    def has_reached(self, n_steps: int, size: float) -> bool:
        return self.is_complete or (len(self.sizes) >= n_steps and max(self.sizes) >= size)


def extend_trace(
    X: Matrix,
    stop: StopSignal,
    search: Search,
    fold: Fold,
    candidate: Candidate,
    alphas: Floats,
    trace: Trace,
    n_steps: int,
    size: float,
) -> Trace:
    """Go on until the trace has `n_steps` steps and a model of `size` features, or is complete."""
    setup = search.setup(X, stop, fold)
    problem, first = setup.problem, len(trace.points)
    trace = replace(trace, points=[*trace.points], moved=[*trace.moved])
    last = trace.points[-1] if trace.points else None
    for point in setup.solver(candidate).coarse_path(alphas[first:], last):
        point.loss = exact_loss(problem, point)
        rests = last is not None and not _differ(problem, point, last)
        trace.moved.append(last is None or not rests or point.size != last.size)
        trace.points.append(last := point)
        is_complete = len(trace.points) == len(alphas) or point.status is Status.SATURATED
        is_complete = is_complete or fits_perfectly(setup, point)
        if rests and not is_complete and point.n_features >= problem.design.n_usable:
            # A path can rest for some steps and then go on, as it does in a collinear group.
            trace.limit = trace.limit or _limit(setup, candidate, alphas, point)
            is_complete = not _differ(problem, point, trace.limit)
        trace.is_complete = is_complete
        if trace.has_reached(n_steps, size):
            break
    # The loss has a say in where the grid ends even beside a scorer, which may be flat.
    judge = search.judge(setup, fold)
    judges = [search.held_out_loss(setup, fold), judge] if search.scorer else [judge]
    scores = [own.scores(candidate, trace.points[first:], alphas[first:]) for own in judges]
    scores = trace.scores + np.transpose(scores).tolist()
    return replace(trace, scores=scores, weight=judge.fold_weight)


def _limit(setup: Setup, candidate: Candidate, alphas: Floats, start: Point) -> Point:
    point = next(setup.solver(candidate).coarse_path(alphas[-1:], start))
    point.loss = exact_loss(setup.problem, point)
    return point


def _differ(problem: Problem, point: Point, other: Point) -> bool:
    """Say whether two models fit differently, whatever tiny coefficients either has."""
    least = LEAST_MOVE * min(abs(point.loss), problem.empty.loss - point.loss)
    if abs(other.loss - point.loss) > least:
        return True
    if problem.loss.n_outputs == 1 or problem.loss.is_coupled:
        return False
    # One of several targets hardly shows in the loss if its scale is small.
    features, coefs, _ = problem.stacked([point, other])
    variances = problem.design.variance[features]
    changes, sizes = (coefs[0] - coefs[1]) ** 2 @ variances, coefs[0] ** 2 @ variances
    return bool((changes > LEAST_MOVE * sizes).any())


def mean_curve(traces: list[Trace]) -> Curve:
    """A fold that is complete keeps its last model for as long as the others go on."""
    running = [len(trace.sizes) for trace in traces if not trace.is_complete]
    steps = np.arange(min(running) if running else max(len(trace.sizes) for trace in traces))
    scores, sizes, moved = [], [], []
    for trace in traces:
        own = np.minimum(steps, len(trace.sizes) - 1)
        scores.append(np.array(trace.scores)[own])
        sizes.append(np.array(trace.sizes)[own])
        moved.append(np.array(trace.moved)[own] & (own == steps))
    table = comparable(np.transpose(scores))
    weights = np.array([trace.weight for trace in traces])
    return Curve(table, weights, np.mean(sizes, axis=0), np.any(moved, axis=0), not running)
