"""The unpenalised loss to second order, from blocks of rows or, for Cox, from all of them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._blocks.basis import Basis
from .._blocks.passes import Expansion, expand
from .._blocks.source import Blocks
from .._fitting.setup import Setup
from .._solver.arrays import Floats
from .._solver.objective.hessian import hessian


def expander(setup: Setup, rows: Blocks, basis: Basis) -> Callable[[Floats], Expansion]:
    """Return a function from coefficients in the basis to the expansion there."""
    if basis.likelihood.is_sum_over_rows:
        return partial(rows.total, expand, basis)
    return partial(_expand_whole, setup, basis)


def _expand_whole(setup: Setup, basis: Basis, coef: Floats) -> Expansion:
    """Expand a loss that couples the rows, and so cannot be summed over blocks."""
    design, loss = setup.problem.design, setup.problem.loss
    raw = design.predict(coef, basis.features, design.rows)
    value, derivatives = loss.value_and_derivatives(raw)
    gradient = design.correlate(derivatives)[:, basis.features]
    matrix = hessian(design, loss, raw, basis.features, False)
    return Expansion(
        np.array([value]), gradient, matrix[None], np.ones(1), np.array([1.0 * len(raw[0])]), None
    )
