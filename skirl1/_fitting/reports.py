"""Tell the user, once, which fits did not converge and what to try."""

import warnings
from collections import Counter
from collections.abc import Iterable

from sklearn.exceptions import ConvergenceWarning

from .._solver.point import Point, Status
from .._solver.settings import Settings

Outcome = tuple[Status, float]


def outcomes(points: Iterable[Point]) -> list[Outcome]:
    return [(point.status, point.residual) for point in points]


def warn_unconverged(results: list[Outcome], settings: Settings, what: str = "fits") -> None:
    """Call this straight from a public method, so that the warning points at its caller."""
    failed = [result for result in results if result[0] is not Status.CONVERGED]
    if not failed:
        return
    subject = "The fit" if len(results) == 1 else f"{len(failed)} of {len(results)} {what}"
    causes = Counter(_cause(status, settings) for status, _ in failed)
    details = [f"{cause} ({n} fits)" if len(causes) > 1 else cause for cause, n in causes.items()]
    worst = max(residual for _, residual in failed)
    warnings.warn(
        f"{subject} did not converge (KKT residual {worst:.2g}, tol={settings.tol:g}). "
        + " ".join(details),
        ConvergenceWarning,
        stacklevel=3,
    )


def _cause(status: Status, settings: Settings) -> str:
    if status is Status.MAX_ITER:
        return (
            f"It reached max_iter={settings.max_iter}: raise max_iter, tol or alpha, "
            "or set standardize=True."
        )
    if status is Status.ROUNDED:
        return "This tol is finer than float32 precision allows: raise tol, or pass X as float64."
    if status is Status.DIVERGED:
        return (
            "The iterates diverged, so the best one is returned: use solver='guard_aa', "
            "and a lipschitz no smaller than the true constant."
        )
    if status is Status.STALLED and settings.published:
        return (
            "The steps stalled away from a solution: lower tol, set standardize=True, "
            "or use the tuned variant of solver='guard_aa'."
        )
    if status is Status.STALLED:
        return (
            "Progress stalled at the precision of float64: raise tol, or set l2 > 0 "
            "if columns are nearly collinear."
        )
    return (
        "There is separation: the features make classes separable at a bounded penalty, so the "
        "coefficients have no meaningful size and were stopped at a finite one. Set l2 > 0, "
        "raise alpha, or penalise every feature with an unbounded penalty such as 'lp'."
    )
