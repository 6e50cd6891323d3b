"""The steps of a tall search."""

from dataclasses import dataclass, replace

import numpy as np

from ..._blocks import passes
from ..._blocks.basis import Basis
from ..._blocks.calibration import calibrate, intercept_steps
from ..._blocks.newton import descend, dispersion_at, newton_step
from ..._blocks.passes import Expansion
from ..._blocks.source import Blocks
from ..._fitting.criteria import assumed_dispersion, count_parameters, criteria_of
from ..._fitting.parallel import Workers
from ..._fitting.setup import Setup
from ..._likelihoods.base import inflation
from ..._solver.arrays import Floats
from ..._solver.kernels.core import Point
from ..projection.rule import Projection, average_and_project, choose
from ..request import Request
from ..run import Selection
from ..tasks import FoldResult
from .surrogate import Surrogate

# The full fit ends once a step would add less than this to the log likelihood for each coefficient,
# a fifth of what noise gives it. Like a light ridge term, that keeps separated levels finite.
ENOUGH_GAIN = 0.1
# That takes about five passes. If so many are not enough, the check decides.
MOST_NEWTON_PASSES = 12
# The quadratic may be wrong by this share of the loss, or by one unit of log likelihood.
MOST_ERROR_SHARE = 5e-4
# Where it is wrong by more, it is made again around the average, up to so many times in all.
MOST_EXPANSIONS = 3
# With fewer coefficients, the paths on the quadratics are mostly Python, which threads slow down.
LEAST_PARALLEL_COEFFICIENTS = 300


@dataclass(frozen=True)
class TallTable:
    """The `rows` are labelled with their folds. `setup` has the table's columns and parameters."""

    setup: Setup
    rows: Blocks
    basis: Basis
    n_folds: int

    def expand_at(self, coef: Floats) -> Expansion:
        return self.rows.total(passes.expand, self.basis, coef, self.n_folds)


def tall_search(setup: Setup, rows: Blocks, n_folds: int, request: Request) -> Selection | None:
    """Return None if no quadratic describes the loss well enough."""
    problem, likelihood, n_rows = setup.problem, setup.targets.likelihood, rows.census.n_rows
    basis = Basis.of(setup, rows.census.total_weight, problem.fit_intercept)
    table, candidates = TallTable(setup, rows, basis, n_folds), request.candidates.listed(setup)

    # 1. Go near the fit of all the columns. The quadratic of least squares is exact anywhere.
    start = basis.coef_of(problem, problem.empty)
    enough = np.inf if problem.loss.is_quadratic else max(ENOUGH_GAIN * start.size, 1)
    coef, expansion, _, gain, _ = descend(
        table.expand_at, start, likelihood, enough, MOST_NEWTON_PASSES
    )
    if not expansion.shares.all():
        raise ValueError(
            f"One of the {n_folds} folds has no rows: there are too few rows or groups."
        )
    least = expansion.values.sum() - gain

    for _ in range(MOST_EXPANSIONS):
        # 2. Average and project on the folds' quadratics.
        surrogate = Surrogate(setup, basis, coef, expansion)
        with request.run(surrogate.setup, surrogate.folds, candidates) as run:
            workers = run.workers if coef.size >= LEAST_PARALLEL_COEFFICIENTS else Workers(1)
            run = replace(run, workers=workers, n_table_rows=n_rows * (1 - 1 / n_folds))
            projection = average_and_project(run, request.grid, request.max_features)

        # 3. Check: the average must be as close to the full fit as the quadratic promised.
        coef = surrogate.coef_of(projection.average)
        promised = surrogate.promised(coef) - (expansion.values.sum() - gain)
        expansion = table.expand_at(coef)
        value = float(expansion.values.sum())
        allowed = max(MOST_ERROR_SHARE * value, dispersion_at(likelihood, expansion) / n_rows)
        if problem.loss.is_quadratic or abs(value - least - promised) <= allowed:
            # 4. Score the projected models exactly, and choose among them.
            return _score_and_choose(table, surrogate, projection, coef, expansion, allowed)
        gain = newton_step(expansion)[1]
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
    setup, basis, n_folds = table.setup, table.basis, table.n_folds
    paths = [projection.path.points, *(result.points for result in projection.results)]
    points, count = [point for path in paths for point in path], len(paths[0])
    coefs = np.array(
        [*map(surrogate.coef_of, points), basis.coef_of(setup.problem, setup.problem.empty)]
    )
    folds = np.r_[np.arange(-1, n_folds).repeat(count), -1]
    coefs, values, is_settled = calibrate(
        table.rows, basis, coefs, folds, n_folds, setup.problem.loss.is_quadratic
    )
    steps = (coefs[:count] - average).reshape(count, -1)
    divergences = values[:count] - expansion.values.sum() - steps @ expansion.gradients.sum(axis=0)
    is_far = divergences.min() > projection.tolerance + allowed
    is_far = is_far and not setup.problem.loss.is_quadratic
    if not (is_settled and np.isfinite(values).all()) or (
        is_far and projection.plan.max_features is None
    ):
        return None

    models = list(map(surrogate.in_table, points, coefs, values))
    factor, results = setup.targets.likelihood.score_factor(basis.n_outputs), []
    for k, price in enumerate(_prices_of_level(basis, expansion)):
        own, share = slice((k + 1) * count, (k + 2) * count), expansion.shares[k]
        scores = factor * (values[own] + price) / share
        results.append(FoldResult(scores, 0.0, share / expansion.n_rows[k], models[own]))
    path = replace(projection.path, points=models[:count])
    projection = replace(projection, path=path, divergences=divergences, results=results)
    selection = choose(setup.data, projection, values[-1])
    return replace(
        selection, criteria=_criteria(table, path.points, expansion, int(np.count_nonzero(average)))
    )


def _prices_of_level(basis: Basis, expansion: Expansion) -> Floats:
    """Return the loss that each fold would save with intercepts of its own, at the average.

    The folds' models were given such intercepts, which saves refitting them on the training rows.
    They pay this back, so that a fold whose level differs from the others' is not flattered.
    """
    if not basis.has_intercept:
        return np.zeros(len(expansion.values))
    own = slice(basis.n_columns - 1, None, basis.n_columns)
    gains = intercept_steps(expansion.gradients[:, own], expansion.hessians[:, own, own])[1]
    # The other folds' level is further from a fold's than that of all the rows is.
    return gains / (1 - expansion.shares) ** 2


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
