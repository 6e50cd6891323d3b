"""Tell the user, once, which fits did not converge and what to try."""

from collections import Counter
from collections.abc import Iterable

from sklearn.exceptions import ConvergenceWarning

from .._input.messages import warn
from .._solver.kernels.core import Point, Status
from .setup import Setup

Outcome = tuple[Status, float]


def outcomes(points: Iterable[Point]) -> list[Outcome]:
    return [(point.status, point.residual) for point in points]


def warn_unconverged(
    results: list[Outcome], setup: Setup, least_alpha: float, what: str = "fits", remark: str = ""
) -> None:
    failed = [result for result in results if result[0] is not Status.CONVERGED]
    if not failed:
        return
    subject = "The fit" if len(results) == 1 else f"{len(failed)} of {len(results)} {what}"
    counts = Counter(status for status, _ in failed)
    causes = dict.fromkeys(_cause(status, setup, least_alpha) for status, _ in counts.most_common())
    worst, tol = max(residual for _, residual in failed), setup.parameters.settings.tol
    bound = "" if len(failed) == 1 else "up to "
    gap = f"The KKT residual is {bound}{worst:.2g}, and tol is {tol:g}."
    sentences = [f"{subject} did not converge.", remark, gap * (worst > tol), *causes]
    warn(" ".join(filter(None, sentences)), ConvergenceWarning)


def _cause(status: Status, setup: Setup, alpha: float) -> str:
    given, settings = setup.parameters, setup.parameters.settings
    standardize = "" if given.standardize else "set standardize=True"
    tuned = "use the default solver"
    if status is Status.MAX_ITER:
        advice = _either("raise max_iter or tol", standardize)
        return f"The solver reached max_iter={settings.max_iter}: {advice}."
    if status is Status.ROUNDED:
        return "This tol is finer than float32 precision allows: raise tol, or pass X as float64."
    if status is Status.DIVERGED:
        advice = _either("raise lipschitz" if settings.lipschitz else "", tuned)
        return f"The iterates diverged, so the best one is returned: {advice}."
    if status is Status.COLLAPSED:
        advice = _either("raise solver_options['eps0'] to the size of the coefficients", tuned)
        return f"The solver collapsed to the empty model, although a feature would gain: {advice}."
    if status is Status.STALLED and settings.published:
        advice = _either("lower tol" if settings.tol else "", standardize, tuned)
        return f"The steps stalled away from a solution: {advice}."
    if status is Status.STALLED:
        ridge = "" if given.l2 else "set l2 > 0 if columns are nearly collinear"
        return f"Progress stalled at the precision of float64: {_either('raise tol', ridge)}."
    return (
        f"There is separation: {setup.targets.likelihood.separation}, and no penalty holds their "
        "coefficients back. These would grow without end, so their size means nothing. "
        f"To get finite ones, {_either('set l2 > 0', *_ways_to_penalise(setup, alpha))}."
    )


def _ways_to_penalise(setup: Setup, alpha: float) -> list[str]:
    levels_off = setup.parameters.family.levels_off
    ways = ["raise alpha above zero" if alpha == 0 else "use penalty='lp'" * levels_off]
    if not setup.problem.factors.all():
        ways.append("give every feature a penalty_factor above zero")
    return ways


def _either(*options: str) -> str:
    return ", or ".join(filter(None, options))
