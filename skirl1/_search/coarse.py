"""The coarse pass: every fold goes down in long steps of alpha, until `grid_end` has a reason.

The folds work in rounds, and the mean of their scores decides between rounds.
"""

from dataclasses import dataclass

import numpy as np

from .._fitting.grid import LEAST_GRADIENT_SHARE, MOST_RANGES
from .._fitting.setup import Candidate
from .._solver.arrays import Floats
from .._solver.driver import Solver
from .folds import count_distinct_rows
from .grid_end import Curve, End, Limits, last_step, next_aim, reason_to_end
from .hidden_signal import hides_signal
from .search import Search
from .trace import Trace, extend_trace, mean_curve

# Each step lowers the gradient that lets a feature in to about 0.6 of the last, so that a model
# seldom more than doubles.
STEPS_PER_RANGE = 14


@dataclass(frozen=True)
class CoarsePath:
    """One candidate's steps on every fold, with their mean `curve` and the reason for its `end`."""

    candidate: Candidate
    alphas: Floats
    traces: list[Trace]
    curve: Curve
    end: End
    limits: Limits

    @property
    def last_alpha(self) -> float:
        """The alpha at which a fine grid should end."""
        return self.alphas[last_step(self.curve, self.limits)]


def coarse_alphas(solver: Solver) -> Floats:
    top = solver.alpha_max
    ratio = solver.entry_alpha(LEAST_GRADIENT_SHARE) / top if top else LEAST_GRADIENT_SHARE
    steps = np.arange(MOST_RANGES * STEPS_PER_RANGE + 1)
    return (top or 1.0) * ratio ** (steps / STEPS_PER_RANGE)


def coarse_pass(search: Search, max_features: int | None, share: float) -> list[CoarsePath]:
    """Trace every candidate until it has a reason to end. `share` is of the progress bar."""
    setup, folds, candidates = search.setup, search.folds, search.candidates
    n_distinct = search.n_table_rows or count_distinct_rows(setup, folds)
    n_rows = n_distinct if n_distinct < setup.n_free_columns else np.inf
    most = np.inf if max_features is None else max_features
    limits = {candidate: Limits(n_rows, most, candidate.l2 > 0) for candidate in candidates}
    alphas = {candidate: coarse_alphas(setup.solver(candidate)) for candidate in candidates}
    traces = {candidate: [Trace()] * len(folds) for candidate in candidates}
    aims, ended = {candidate: next_aim(None, limits[candidate]) for candidate in candidates}, {}
    while aims:
        share /= 2  # there may always be another round
        tasks = {
            (candidate, k): (extend_trace, fold, (candidate, alphas[candidate], trace, aim))
            for candidate, aim in aims.items()
            for k, (fold, trace) in enumerate(zip(folds, traces[candidate], strict=True))
            if not trace.has_reached(aim)
        }
        for (candidate, k), trace in zip(tasks, search.run(tasks.values(), share), strict=True):
            traces[candidate][k] = trace
        for candidate in list(aims):
            curve = mean_curve(traces[candidate])
            end = reason_to_end(curve, limits[candidate])
            if end is End.WORSE:
                # One fold's model at the best step is enough to show a signal.
                trace = traces[candidate][0]
                best, last = trace.at(curve.best_steps()[0]), trace.at(len(curve.sizes) - 1)
                if hides_signal(search.setup_of(folds[0]).problem, best, last, n_distinct):
                    end = None
            if end is None:
                aims[candidate] = next_aim(curve, limits[candidate])
            else:
                del aims[candidate]
                found = alphas[candidate], traces[candidate], curve, end, limits[candidate]
                ended[candidate] = CoarsePath(candidate, *found)
    search.progress.advance_share(share)
    return [ended[candidate] for candidate in candidates]
