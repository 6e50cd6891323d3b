"""The steps of a tall search."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._blocks import passes
from ..._blocks.basis import Basis
from ..._blocks.calibration import calibrate, evaluate_models
from ..._blocks.newton import Descent, descend, dispersion_at, newton_step
from ..._blocks.passes import Expansion
from ..._blocks.source import Blocks
from ..._blocks.wild_cells import FarApart, WildColumn
from ..._fitting.criteria import assumed_dispersion, count_parameters, criteria_of
from ..._fitting.parallel import Workers
from ..._fitting.reports import outcomes
from ..._fitting.setup import Setup
from ..._likelihoods.base import inflation
from ..._solver.arrays import Floats, Indices, slices
from ..._solver.kernels.core import Point, Status
from ..projection.rule import Projection, average_and_project, choose
from ..projection.single_rows import hold_single_rows
from ..request import Request
from ..scoring import FoldResult, as_scores
from ..search import Refit, Search, Selection
from .separation import is_separated
from .surrogate import Surrogate

# The full fit ends once a step would add less than this to the log likelihood for each coefficient,
# a fifth of what noise gives it. Like a light ridge term, that keeps separated levels finite.
ENOUGH_GAIN = 0.1
# That takes about five passes, or fifteen with a wild row. After so many, the check decides.
MOST_NEWTON_PASSES = 30
# A rare level with only events would leap to log odds of 100, where its loss is too flat to tell
# what it is worth. So a step moves a dummy's effect by about this much at most.
MOST_DUMMY_STEP = 3
# One row in so many gives a start, if those have so many rows or events for each coefficient. They
# may miss a rare level, so a start that needs more than so many passes is given up.
THINNING, THINNED_ROWS, MOST_WARM_PASSES = 10, 50, 2
# The quadratic may be wrong by this share of the loss, by one unit of log likelihood, or by so many
# for each coefficient: a tenth of what noise alone gives the full fit.
MOST_ERROR_SHARE, MOST_ERROR_EACH = 5e-4, 0.05
# Where it is wrong by more, it is made again around the average, for as long as that helps and up
# to so many times in all.
MOST_EXPANSIONS = 3
# With fewer coefficients, the paths on the quadratics are mostly Python, which threads slow down.
LEAST_PARALLEL_COEFFICIENTS = 300


@dataclass(frozen=True)
class TallTable:
    """The `rows` are labelled with their folds. `setup` has the table's columns and parameters.

    `far_apart` has the same rows, if any is far, with other labels for those.
    """

    setup: Setup
    rows: Blocks
    basis: Basis
    n_folds: int
    wild_columns: list[WildColumn]
    far_apart: FarApart | None

    def expand_at(self, coef: Floats, with_hessian: bool = True) -> Expansion:
        if not self.far_apart:
            return self.rows.total(passes.expand, self.basis, coef, self.n_folds, with_hessian)
        return self.far_apart.total(passes.expand, self.basis, coef, 2 * self.n_folds, with_hessian)

    def _step_limits(self) -> tuple[Indices, Floats]:
        """Return the coefficients that move, and each one's longest step, finite for a dummy.

        A category's commonest level stays, or the others could move a rare one in its stead.
        """
        basis, design = self.basis, self.setup.problem.design
        means, spreads = design.mean[basis.features], design.spread[basis.features]
        is_dummy = np.isclose(spreads**2, means * (1 - means), atol=0)
        commonest = [levels[design.mean[levels].argmax()] for levels in self.setup.data.categories]
        stays = np.isin(basis.features, commonest) & basis.has_intercept
        reach = np.where(is_dummy, MOST_DUMMY_STEP / basis.multiplier, np.inf)
        return np.flatnonzero(basis.flattened(~stays, True)), basis.flattened(reach, np.inf)

    def descend(self, signs: Floats | None) -> Descent:
        """Go near the fit of all the columns."""
        problem, basis = self.setup.problem, self.basis
        start = basis.coef_of(problem, problem.empty)
        # The quadratic of least squares is exact anywhere.
        enough = np.inf if problem.loss.is_quadratic else max(ENOUGH_GAIN * start.size, 1)
        free, reach = (None, None) if problem.loss.is_quadratic else self._step_limits()
        down = partial(
            descend, likelihood=basis.likelihood, enough=enough, free=free, signs=signs, reach=reach
        )
        is_long = self.rows.census.scarcest[0] >= THINNING * THINNED_ROWS * start.size
        if is_long and enough < np.inf and (few := self.rows.thinned(THINNING)):
            rough = down(
                partial(few.total, passes.expand, basis), start, most_passes=MOST_NEWTON_PASSES
            )
            # One step with the gradient of all the rows, and the Hessian of those few.
            hessians = rough.expansion.hessians / rough.expansion.shares
            slope = self.rows.total(passes.expand, basis, rough.coef, 1, False)
            step = newton_step(slope._replace(hessians=hessians), rough.coef, free, signs, reach)[0]
            near = down(self.expand_at, rough.coef + step, most_passes=MOST_WARM_PASSES)
            if near.is_converged and near.expansion.values.sum() <= slope.values.sum():
                return near
        return down(self.expand_at, start, most_passes=MOST_NEWTON_PASSES)


def tall_search(
    setup: Setup, rows: Blocks, n_folds: int, wild_columns: list[WildColumn], request: Request
) -> Selection | None:
    """Return None if no quadratic describes the loss well enough."""
    problem, likelihood, n_rows = setup.problem, setup.targets.likelihood, rows.census.n_rows
    basis = Basis.of(setup, rows.census.total_weight, problem.fit_intercept)
    far_apart = FarApart(rows, wild_columns, n_folds) if wild_columns else None
    far_columns = far_apart.far_columns if far_apart else [[]] * n_folds
    table = TallTable(
        setup, rows, basis, n_folds, wild_columns, far_apart if any(far_columns) else None
    )
    candidates = request.candidates.listed(setup)

    # 1. Go near the fit of all the columns.
    every = basis.flattened(problem.signs[basis.features], 0)
    signs = every if every.any() else None
    coef, expansion, _, gain, _ = table.descend(signs)
    if not expansion.shares[:n_folds].all():
        if expansion.shares.reshape(-1, n_folds).any(axis=0).all():
            return None  # a fold has only far rows
        raise ValueError(
            f"One of the {n_folds} folds has no rows: there are too few rows or groups."
        )
    if coef.size < LEAST_PARALLEL_COEFFICIENTS:
        request = replace(request, workers=Workers(1))
    hold = partial(hold_single_rows, setup, rows)
    least, error = expansion.values.sum() - gain, np.inf

    for _ in range(MOST_EXPANSIONS):
        # 2. Average and project on the folds' quadratics.
        surrogate = Surrogate(setup, basis, coef, expansion, far_columns)
        n_trained = n_rows * (1 - 1 / n_folds)
        search = Search(request, surrogate.setup, surrogate.folds, candidates, None, n_trained)
        with search.progress:
            projection = average_and_project(search, partial(surrogate.changed, change=hold))

        # 3. Check: the average must have the loss that the quadratic promised, and be as close to
        # the full fit. The two differ only if the quadratic is not the first.
        (coef,) = surrogate.coefs_of([projection.average])
        promised, lowest = surrogate.promised(coef), expansion.values.sum() - gain
        expansion = table.expand_at(coef, with_hessian=False)
        value = float(expansion.values.sum())
        unit = dispersion_at(likelihood, expansion) / n_rows
        allowed = max(MOST_ERROR_SHARE * value, max(MOST_ERROR_EACH * coef.size, 1) * unit)
        before, error = error, max(abs(value - promised), abs(value - least - promised + lowest))
        if problem.loss.is_quadratic or error <= allowed:
            # 4. Score the projected models exactly, and choose among them.
            if projection.aim is not projection.average:
                (coef,) = surrogate.coefs_of([projection.aim])
                expansion = table.expand_at(coef, with_hessian=False)
            return _score_and_choose(table, surrogate, projection, coef, expansion, allowed)
        if not error < before:
            break
        expansion = table.expand_at(coef)
        if not np.isfinite(gain := newton_step(expansion, coef, None, signs)[1]):
            break
    return None


def _score_and_choose(
    table: TallTable,
    surrogate: Surrogate,
    projection: Projection,
    average: Floats,
    expansion: Expansion,
    allowed: float,
) -> Selection | None:
    """`expansion` is that at the `average`. The divergences may be `allowed` too large."""
    setup, basis, problem = table.setup, table.basis, table.setup.problem
    points, empty = projection.path.points, surrogate.setup.problem.empty
    rough = surrogate.coefs_of([*points, empty])
    coefs, values, is_settled = calibrate(table.rows, basis, rough, problem.loss.is_quadratic)
    steps = (coefs[:-1] - average).reshape(len(points), -1)
    divergences = values[:-1] - expansion.values.sum() - steps @ expansion.gradients.sum(axis=0)
    is_far = divergences.min() > projection.tolerance + allowed and not problem.loss.is_quadratic
    if not (is_settled and np.isfinite(values).all()) or (
        is_far and projection.plan.max_features is None
    ):
        return None

    models = basis.points_of(problem, coefs[:-1], points)
    for model, value in zip(models, values, strict=False):
        model.loss = value
    results, votes = _score_folds(table, surrogate, projection.results, rough, coefs, expansion)
    path = Refit(models, projection.path.history)
    projection = replace(
        projection, path=path, divergences=divergences, results=results, votes=votes
    )
    (whole,) = basis.points_of(problem, average[None])
    if is_separated(setup, table.rows, basis, whole, projection.mixture):
        for model in models:
            model.status = Status.PARTLY_SEPARATED
        projection = replace(projection, outcomes=projection.outcomes + outcomes(models))
    criteria = _criteria(table, models, expansion, int(np.count_nonzero(average)))
    selection = choose(setup.data, projection, values[-1])
    return replace(selection, criteria=criteria, wild_columns=table.wild_columns)


def _score_folds(
    table: TallTable,
    surrogate: Surrogate,
    results: list[FoldResult],
    rough: Floats,
    calibrated: Floats,
    expansion: Expansion,
) -> tuple[list[FoldResult], Floats]:
    """Score each fold's models on its test rows, with intercepts from its training rows. Also
    return the (n_alphas, n_folds) scores without the far rows.

    A quadratic misplaces the intercepts of a model far from its centre. So each is corrected as
    that of the nearest model on all the rows was, from `rough` to `calibrated`.
    """
    basis, n_folds, count = table.basis, table.n_folds, len(results[0].points)
    coefs = np.concatenate(
        [surrogate.coefs_of(result.points, k) for k, result in enumerate(results)]
    )
    if basis.has_intercept:
        spreads = np.sqrt(table.setup.problem.design.variance[basis.features])
        ours, theirs = (
            (models[..., :-1] * spreads).reshape(len(models), -1) for models in (coefs, rough)
        )
        nearest = ((theirs**2).sum(axis=1) - 2 * ours @ theirs.T).argmin(axis=1)
        coefs += (calibrated - rough)[nearest]
    folds = np.arange(n_folds).repeat(count)

    def scores_on(rows: Blocks, shares: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):  # a held-out row may be wild
            values = evaluate_models(rows, basis, coefs, folds, n_folds, False).values
        factor = basis.likelihood.score_factor(basis.n_outputs)
        return as_scores(factor * values / shares[folds]).reshape(n_folds, count)

    shares, n_rows = (sums.reshape(-1, n_folds).sum(axis=0) for sums in expansion[3:5])
    scores = scores_on(table.rows, shares)
    votes = scores_on(table.far_apart, expansion.shares) if table.far_apart else scores
    models = basis.points_of(
        table.setup.problem, coefs, [p for result in results for p in result.points]
    )
    results = [
        FoldResult(scores[k], 0.0, shares[k] / n_rows[k], models[run])
        for k, run in enumerate(slices(len(models), count))
    ]
    return results, votes.T


def _criteria(
    table: TallTable, points: list[Point], expansion: Expansion, n_parameters: int
) -> tuple[dict[str, Floats], float]:
    """The dispersion is that of the average, which has so many parameters and this `expansion`."""
    setup, likelihood, n_rows = table.setup, table.basis.likelihood, table.rows.census.n_rows
    scale, ratio, saturated = np.ones(1), 1.0, 0.0
    if (sums := expansion.residuals) is not None and not likelihood.profiles_dispersion:
        found = np.array([likelihood.mean_dispersion(sums) * inflation(n_rows, n_parameters)])
        scale, ratio = assumed_dispersion(likelihood, found, sums.n_fractions)
        saturated = table.rows.total(passes.saturated, table.basis, scale)
    values = np.array([[point.loss] for point in points])
    loglik = likelihood.log_likelihood(n_rows, table.basis.n_outputs, values, scale, saturated)
    sizes = np.array([point.n_features for point in points])
    return criteria_of(setup, loglik, count_parameters(setup, points), sizes), ratio
