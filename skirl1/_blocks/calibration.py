"""The exact losses of many models, each with the intercepts that suit it best."""

from typing import NamedTuple

import numpy as np

from .._solver.arrays import Floats, Indices
from .._solver.objective.hessian import LEAST_EIGENVALUE
from .basis import Basis
from .passes import evaluate
from .source import Blocks

# A Newton step this short is taken on trust: the loss that it promises is right to 1e-7.
SETTLED_STEP = 0.01
# No step moves an intercept further than this, within which the curvature changes little enough.
LONGEST_INTERCEPT_STEP = 1.5
# Only the models that have not settled are in the next pass. Most need one, and a few need four.
MOST_INTERCEPT_PASSES = 30


class Calibrated(NamedTuple):
    coefs: Floats
    values: Floats
    is_settled: bool


def intercept_steps(gradients: Floats, hessians: Floats) -> tuple[Floats, Floats]:
    """Return Newton's steps for (n_models, n_outputs) gradients, and the loss that each gains."""
    inverses = np.linalg.pinv(hessians, LEAST_EIGENVALUE, hermitian=True)
    steps = -np.einsum("mij,mj->mi", inverses, gradients)
    return steps, -0.5 * (steps * gradients).sum(axis=1)


def calibrate(
    rows: Blocks, basis: Basis, coefs: Floats, folds: Indices, n_folds: int, is_quadratic: bool
) -> Calibrated:
    """Fit the intercepts of the models, which are given as they are to `evaluate`."""
    coefs, values, running = coefs.copy(), np.zeros(len(coefs)), np.arange(len(coefs))
    for _ in range(MOST_INTERCEPT_PASSES):
        # The models are sparse, so most columns need not be read.
        is_used = np.abs(coefs[running]).max(axis=(0, 1)) > 0
        is_used[len(basis.features) :] = True
        own, models = basis.restricted(is_used[: len(basis.features)]), coefs[running][..., is_used]
        found = rows.total(evaluate, own, models, folds[running], n_folds)
        values[running] = found.values
        if not basis.has_intercept:
            return Calibrated(coefs, values, True)
        steps, gains = intercept_steps(found.gradients, found.hessians)
        lengths = np.zeros(len(steps)) if is_quadratic else np.abs(steps).max(axis=1)
        scales = LONGEST_INTERCEPT_STEP / np.maximum(lengths, LONGEST_INTERCEPT_STEP)
        coefs[running, :, -1] += steps * scales[:, None]
        values[running] -= gains * (lengths <= SETTLED_STEP)
        if not len(running := running[lengths > SETTLED_STEP]):
            return Calibrated(coefs, values, True)
    return Calibrated(coefs, values, False)
