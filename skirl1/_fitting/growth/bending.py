"""Choose the columns that get hinges, in a table that has too many to give hinges to all.

As in reluctant additive models (Tay and Tibshirani, 2019), straight lines are fitted first.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._input.data import Data
from ..._input.parameters.solver import PLAIN_DESCENT, Parameters
from ..._input.terms.curve import Curve
from ..._input.terms.encoding import Encoding
from ..._solver.arrays import Floats, Matrix
from ..._solver.objective.penalties import FAMILIES
from ..grid import Grid
from ..setup import Setup

# So many columns get hinges, times the root of the number of rows and within these limits. Each
# brings ten coefficients, so the rows for each of those still grow with the table.
CURVES_PER_ROOT_ROW, LEAST_CURVES, MOST_CURVES = 0.4, 8, 100
# The chance that some column of pure noise seems to bend.
FALSE_BENDS = 0.2
# The straight fit needs only the order in which the columns enter.
STRAIGHT_GRID = Grid(None, 40, None)


def most_curves(n_rows: int) -> int:
    return int(np.clip(CURVES_PER_ROOT_ROW * np.sqrt(n_rows), LEAST_CURVES, MOST_CURVES))


def lasso_setup(
    parameters: Parameters, X: Matrix, data: Data, weights: Floats | None = None
) -> Setup:
    """Return the problem of a quick Lasso on standardised columns, whatever the user's penalty."""
    convex: dict[str, Any] = {
        "family": FAMILIES["l1"],
        "p": None,
        "l2": 0.0,
        "settings": PLAIN_DESCENT,
    }
    return Setup(replace(parameters, standardize=True, **convex), X, data, weights)


def promising_inputs(
    parameters: Parameters, X: Matrix, data: Data, encoding: Encoding, values: Floats, most: int
) -> list[int]:
    """X and `data` have the curves of the `encoding` straight. Return up to `most` of those.

    First come the columns along which the straight fit's residuals bend beyond chance, as under a
    U-shaped effect, and then those that enter it first. Taking the strongest bends whatever their
    size would pick noise, which the folds could no longer tell from signal.
    """
    setup = lasso_setup(parameters, X, data)
    solver, problem, entered = setup.solver(), setup.problem, dict[int, tuple[int, float]]()
    may_enter = data.any_by_input(problem.design.variance > 0)
    curves = {j: term for j, term in encoding.hinged_curves.items() if may_enter[j]}
    for step, point in enumerate(solver.coarse_path(STRAIGHT_GRID.alphas(solver), None)):
        strengths = np.zeros(encoding.n_inputs)
        np.hypot.at(strengths, data.owners[problem.features_of(point.keys)], point.values)
        used = curves.keys() & data.inputs_of(point)
        entered |= {j: (step, -strengths[j]) for j in used - entered.keys()}
        if len(entered) >= most:
            break
    derivatives, weights = problem.evaluate(point)[1], problem.loss.weights
    derivatives /= np.sqrt(derivatives**2 @ (1 / weights) + 1e-300)[:, None]
    rows = slice(None) if problem.design.rows is None else problem.design.rows
    shares = {j: _bend(term, values[rows, j], derivatives, weights) for j, term in curves.items()}
    n_tests = len(derivatives) * sum(len(term.knots) for term in curves.values())
    # Copies of a row count as one heavier row, as an integer weight does.
    merged = np.bincount(setup.row_kinds(), weights)
    chance = 2 * np.log(max(n_tests, 1) / FALSE_BENDS) * (merged @ merged)
    bent = sorted((j for j in curves if shares[j] > chance), key=lambda j: -shares[j])
    return list(dict.fromkeys(bent + sorted(entered, key=entered.__getitem__)))[:most]


def _bend(curve: Curve, values: Floats, derivatives: Floats, weights: Floats) -> float:
    """Return the largest share of the residuals that a hinge explains beyond the straight line."""
    columns = curve.columns(values).T[: 1 + len(curve.knots)].astype(np.float64)
    columns -= (columns @ weights)[:, None]
    line, hinges = columns[0], columns[1:]
    hinges -= np.outer(hinges @ (weights * line) / (weights @ line**2 + 1e-300), line)
    return float(((derivatives @ hinges.T) ** 2 / (hinges**2 @ weights + 1e-300)).max())
