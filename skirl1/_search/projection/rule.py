"""The steps of rule="project"."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..._fitting.reports import Outcome, outcomes
from ..._fitting.setup import Candidate, Setup
from ..._fitting.training_data import projection_record
from ..._input.data import Data
from ..._solver.arrays import Floats, Mask
from ..._solver.kernels.core import Point, Status, count_labels
from ..coarse import coarse_alphas
from ..fold_setups import FoldSetup
from ..score_table import ScoreTable
from ..scoring import FoldResult
from ..search import FoldTask, Refit, Search, Selection
from ..statistics import fold_mean, is_worse
from .members import MemberPath, fit_members, refit_member
from .mixture import Mixture, in_units_of, mix, weighted_sum
from .path import Plan, projected_path
from .quadratic import Quadratic, expand
from .reference import Reference

# A model is close enough to the average within this share of the fold models' median divergence
# from it. Any share from 0.1 to 0.4 predicts about as well on real tables. Curves take
# the second, since their many more terms would otherwise crowd the page.
CLOSE_SHARE, CURVES_CLOSE_SHARE = 0.2, 0.3
# Where classes are nearly separable, the folds differ by more than the average's whole training
# loss, and a model that matches it on those rows may fail on new ones. So this share is the most.
MOST_LOSS_SHARE = 0.05
# If the folds score the chosen model below the empty one by a standard error or, since five folds
# hardly show that, by this share of its loss, the average has fitted noise.
REJECTING_SHARE = 0.02
# The path ends at this share of that tolerance, where a model is as good as the average itself.
END_SHARE = 0.1
# The length of the path, where the user's alphas are values, which are those of the members.
DEFAULT_ALPHAS = 100
# The shares of the progress bar for the members on all the rows, and for the projections.
MEMBER_REFITS_PROGRESS, PROJECTIONS_PROGRESS = 0.1, 0.2


@dataclass(frozen=True)
class Projection:
    """The path of projected models, before one is chosen.

    Each has its divergence from the `aim`, of which up to the `tolerance` is close enough. That is
    the `average`, less what rests on single rows.
    `results` are the folds' own paths, and `votes` their (n_alphas, n_folds) scores by the loss,
    with far rows bounded. `lead` is the heaviest candidate with its alpha. `outcomes` and `doubts`
    are for the warnings.
    """

    plan: Plan
    average: Point
    aim: Point
    tolerance: float
    path: Refit
    divergences: Floats
    results: list[FoldResult]
    votes: Floats
    fold_weights: Floats
    mixture: dict[str, Floats]
    lead: tuple[Candidate, float]
    outcomes: list[Outcome]
    doubts: list[str]


def average_and_project(search: Search, hold: Callable[[Point], Point]) -> Projection:
    """`hold` takes from the average what rests on single rows of the table."""
    setup, problem, grid = search.setup, search.setup.problem, search.request.grid

    # 1. Members: each candidate gives a coarse path on every fold.
    paths = fit_members(search)

    # 2. Mix: each gets its best step, and then the weight that gives the least held-out loss.
    mixture, fold_mixtures = mix(search, paths)

    # 3. Average: half the folds' models, and half those of the same steps on all the rows.
    of_folds, extrapolates = _members_on_folds(search, paths, mixture)
    of_all = _refit_members(search, paths, mixture, of_folds)
    weights = mixture.weights[mixture.used]
    shares = np.tile(weights, len(search.folds)) / len(search.folds)
    # A model that extrapolates to a far row would do so in the average. Its refit stands in for it.
    of_folds = [of_all[k % len(of_all)] if extrapolates[k] else p for k, p in enumerate(of_folds)]
    average = weighted_sum(problem, of_folds + of_all, np.r_[shares, weights] / 2)
    reference = Reference(setup, average)
    distances = [reference.divergences(problem.raw(point)[None])[0] for point in of_folds]
    spread = _median(distances, shares * ~extrapolates)
    most = MOST_LOSS_SHARE * reference.point.loss if problem.loss.can_separate else np.inf
    has_hinges = setup.data.is_hinge.any()
    tolerance = min((CURVES_CLOSE_SHARE if has_hinges else CLOSE_SHARE) * spread, most)
    if (held := hold(average := reference.point)) is not average:
        reference = Reference(setup, held)

    # 4. Project: a path of the most concave penalty. To be scored, each fold does the same.
    ps, l2s = zip(*search.candidates, strict=True)
    candidate = Candidate(problem.family.most_concave(list(ps)), min(l2s))
    quadratic = expand(setup, reference)
    ends = _ends_of_path(setup, reference, quadratic, candidate.p, END_SHARE * tolerance)
    count = max(grid.count, 2) if grid.values is None else DEFAULT_ALPHAS
    plan = Plan(candidate, np.geomspace(*ends, count), search.request.max_features)
    tasks: list[FoldTask] = [(_project_all_rows, None, (plan, reference.point, quadratic))]
    for k, (fold, of_fold) in enumerate(zip(search.folds, fold_mixtures, strict=True)):
        mixed = weighted_sum(problem, of_fold.members(paths, k), of_fold.weights[of_fold.used])
        tasks.append((_score_fold, fold, (plan, mixed)))
    (path, divergences), *scored = search.run(tasks, PROJECTIONS_PROGRESS)
    results, votes = map(list, zip(*scored, strict=True))

    # A step that met max_iter counts even if it is no member, since it might have been the best.
    tried = (point for member in paths for points in member.points for point in points)
    fits = chain(of_all, path.points, *(result.points for result in results))
    fits = chain(fits, *(mixture.members(paths, k) for k in range(len(search.folds))))
    all_outcomes = outcomes({*fits, *(point for point in tried if point.status is Status.MAX_ITER)})
    _inherit_failure(path.points, of_all)
    lead, step = paths[row := int(mixture.weights.argmax())], mixture.steps[row]
    return Projection(
        plan,
        average,
        reference.point,
        tolerance,
        path,
        divergences,
        results,
        np.transpose(votes),
        paths[0].fold_weights,
        _describe(paths, mixture),
        (lead.candidate, lead.alphas[step]),
        all_outcomes,
        lead.doubts(step),
    )


def choose(data: Data, projection: Projection, empty_loss: float) -> Selection:
    """Step 5: take the fewest terms that are close enough, and of those the closest model.

    If the folds reject that one, take the model that they score best.
    """
    plan, points = projection.plan, projection.path.points
    sizes = count_labels(points, data.term_numbers, data.term_numbers)
    divergences = projection.divergences
    enough = sizes[divergences <= projection.tolerance].min(initial=sizes.max())
    chosen = int(np.where(sizes <= enough, divergences, np.inf).argmin())
    votes, weights = projection.votes, projection.fold_weights
    means = fold_mean(votes, weights)
    is_far_below = means[0] - means[chosen] > REJECTING_SHARE * abs(means[0])
    if is_far_below or is_worse(votes[chosen], votes[0], weights):
        chosen = int(means.argmax())
    return Selection(
        ScoreTable([plan.candidate], plan.alphas[None], projection.results, data),
        (0, chosen),
        projection.path,
        projection.outcomes,
        projection.doubts,
        projection.mixture,
        [projection_record(*projection.lead, point, empty_loss) for point in points],
    )


def _members_on_folds(
    search: Search, paths: list[MemberPath], mixture: Mixture
) -> tuple[list[Point], Mask]:
    """Return the models that have weight, fold by fold, in the units of all the rows.

    Also mark those that have not seen a far y, or a far value of a column that they use.
    """
    members, extrapolates, problem = [], [], search.setup.problem
    for k, fold in enumerate(search.folds):
        design = search.setup_of(fold).problem.design
        for point in mixture.members(paths, k):
            members.append(in_units_of(problem.design, design, point))
            used = problem.features_of(point.keys)
            extrapolates.append(any(j < 0 or j in used for j in fold.far_columns))
    return members, np.array(extrapolates)


def _refit_members(
    search: Search, paths: list[MemberPath], mixture: Mixture, rivals: list[Point]
) -> list[Point]:
    """The `rivals` are models of the same members, fold by fold."""
    tasks: list[FoldTask] = []
    for k, row in enumerate(used := mixture.used):
        path = paths[row]
        way = path.candidate, path.approach, path.alphas[: mixture.steps[row] + 1]
        tasks.append((refit_member, None, (*way, rivals[k :: len(used)])))
    return search.run(tasks, MEMBER_REFITS_PROGRESS)


def _median(values: list[float], weights: Floats) -> float:
    """Return the smallest value that has half the weight at or below it."""
    order = np.argsort(values)
    return values[order[np.searchsorted(weights[order].cumsum(), weights.sum() * (0.5 - 1e-9))]]


def _ends_of_path(
    setup: Setup, reference: Reference, quadratic: Quadratic, p: float | None, aim: float
) -> tuple[float, float]:
    """Return alpha_max, and the first coarse step whose divergence is within the `aim`."""
    solver = quadratic.solver(setup, p)
    alphas = coarse_alphas(solver)
    for alpha, point in zip(alphas[1:], solver.coarse_path(alphas[1:], None), strict=True):
        ((_, raws),) = reference.calibrated(quadratic.as_models(setup, [point]))
        if reference.divergences(raws)[0] <= aim:
            return alphas[0], alpha
    return alphas[0], alphas[-1]


def _project_all_rows(
    setup: Setup, plan: Plan, average: Point, quadratic: Quadratic
) -> tuple[Refit, Floats]:
    """Return the path, and each of its models' divergence from the average."""
    reference, path = Reference(setup, average), projected_path(setup, quadratic, plan, True)
    points, divergences = [], []
    for calibrated, raws in reference.calibrated(path.points):
        points += calibrated
        divergences += reference.divergences(raws).tolist()
    return Refit(points, path.history), np.nan_to_num(divergences, nan=np.inf)


def _score_fold(setup: FoldSetup, plan: Plan, mixture: Point) -> tuple[FoldResult, Floats]:
    """Return the fold's path with its reported scores, and its votes by the loss."""
    reference = Reference(setup, mixture)
    quadratic, first = expand(setup, reference), plan.alphas[0]
    # The first score is taken for the empty model's, and a fold may need a larger alpha for that.
    first = max(first, quadratic.solver(setup, plan.candidate.p, False).alpha_max)
    own_plan = plan._replace(alphas=np.r_[first, plan.alphas[1:]])
    # Looking for lower minima would cost more than these paths do, and hardly move their scores.
    points = projected_path(setup, quadratic, own_plan, False).points
    if not setup.problem.loss.is_quadratic:  # whose best intercepts are the same for every model
        points = [point for calibrated, _ in reference.calibrated(points) for point in calibrated]
    result = setup.scored(plan.candidate, plan.alphas, points)
    if setup.fold.with_far_bounded or setup.scorer:
        return result, setup.voting_loss.scored(points).scores
    return result, result.scores


def _inherit_failure(points: list[Point], members: list[Point]) -> None:
    """A projection has not converged if a model behind it has not."""
    for member in members:
        for point in points if not member.is_converged else ():
            point.status = member.status


def _describe(paths: list[MemberPath], mixture: Mixture) -> dict[str, Floats]:
    ps, l2s = np.array([path.candidate for path in paths], float).T  # None becomes NaN
    alphas = [path.alphas[step] for path, step in zip(paths, mixture.steps, strict=True)]
    return {"p": ps.copy(), "l2": l2s.copy(), "alpha": np.array(alphas), "weight": mixture.weights}
