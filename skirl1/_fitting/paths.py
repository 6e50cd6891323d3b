"""Pack the solver's points into a `RegularizationPath`."""

from copy import deepcopy
from math import prod

import numpy as np

from .._path import RegularizationPath
from .._solver.arrays import Floats
from .._solver.kernels.point import Point
from .base import LinearModel
from .criteria import information_criteria
from .models import extra_attributes, in_batches
from .setup import Setup


def make_path(
    setup: Setup, p: float | None, alphas: Floats, points: list[Point], blank: LinearModel
) -> RegularizationPath:
    """`blank` is an unfitted estimator with the path's parameters, for the path to keep."""
    path, problem = RegularizationPath(), setup.problem.with_p(p)
    path.alphas = alphas[: len(points)].copy()
    _pack_coefficients(path, setup, points)
    objectives = np.array([point.objective for point in points])
    path.objectives = objectives + problem.loss.constant
    path.converged = np.array([point.is_converged for point in points], bool)
    path.n_iter = np.array([point.n_iter for point in points], np.intp)
    path.n_nonzero = np.array([point.n_features for point in points], np.intp)
    path.feature_names = setup.data.names

    blank = deepcopy(blank)  # the caller may go on to change an array among the parameters
    blank._store(setup.data.attributes())
    path._blank, path._p, path._n_samples = blank, p, problem.design.n_samples
    path._residuals = np.array([point.residual for point in points])
    path._extras = extra_attributes(setup, points) if points else []
    used = np.unique(path._csr_parts[1] % problem.design.n_features).astype(np.intp)
    path._spreads = used, problem.design.spread[used]
    path._criteria = information_criteria(problem, path.alphas, points)
    return path


def _pack_coefficients(path: RegularizationPath, setup: Setup, points: list[Point]) -> None:
    dtype, shape = setup.problem.design.X.dtype, setup.coef_shape
    values, places, counts = [np.zeros(0, dtype)], [np.zeros(0, np.intp)], [np.zeros(1, np.intp)]
    intercepts = [np.zeros((0, prod(shape[:-1])), dtype)]
    for batch in in_batches(setup, points, path.alphas):
        models, rows, columns = batch.coefs.nonzero()
        values.append(batch.coefs[models, rows, columns])
        places.append(rows * shape[-1] + batch.features[columns])
        counts.append(np.bincount(models, minlength=len(batch.coefs)))
        intercepts.append(batch.intercepts)
    path._coef_shape = shape
    path._csr_parts = (
        np.concatenate(values),
        np.concatenate(places),
        np.concatenate(counts).cumsum(),
    )
    path.intercepts = np.concatenate(intercepts).reshape(len(points), *shape[:-1])
