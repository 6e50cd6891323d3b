"""Build the quadratic model of a loss on some coordinates, with the intercepts minimised out.

A coordinate is a pair (output, column), and coordinates come sorted by output.
"""

import numpy as np
from scipy import sparse

from .arrays import Floats, Indices, Matrix
from .columns import PANEL_ENTRIES, Columns, DenseColumns, sparse_gram
from .kernels.quadratic import DenseFactor, Gram, Quadratic, SparseFactor
from .losses import Curvature


def intercept_root(curvature: Curvature, fit_intercept: bool) -> Floats:
    """R such that R'R inverts the intercepts' Hessian; with no intercept, R has no rows."""
    n_outputs = len(curvature.diagonal)
    if not fit_intercept:
        return np.zeros((0, n_outputs))
    total = curvature.total()
    if n_outputs == 1:
        return total**-0.5
    # Adding one number to every class changes nothing, so give that direction a curvature.
    values, vectors = np.linalg.eigh(total + total.trace() / n_outputs**2)
    return (vectors / np.sqrt(np.maximum(values, 1e-14 * values[-1]))).T


def quadratic_model(
    columns: Columns, outputs: Indices, places: Indices, curvature: Curvature, root: Floats
) -> Quadratic:
    """The model on the coordinates (outputs[a], places[a]); `root` is `intercept_root`."""
    size = len(places)
    if isinstance(columns, DenseColumns):
        if curvature.coupling is None:
            return _dense_single_output(columns, curvature.diagonal[0], len(root) > 0)
        if size <= columns.gram_limit:
            return Gram(_dense_coupled_gram(columns, outputs, places, curvature, root), size)
        matrix = sparse.vstack([sparse.csr_array(v.T) for _, v in columns.panels()], format="csc")
    else:
        # The implicit centre is left out: minimising over the intercepts removes it anyway.
        matrix = columns.matrix
    factor = _sparse_factor(matrix[:, places], outputs, curvature, root)
    n_added = curvature.diagonal.size
    if size > columns.gram_limit:
        return SparseFactor(factor, n_added)
    signs = np.where(np.arange(factor.shape[0]) < n_added, 1.0, -1.0)
    return Gram(sparse_gram(factor, signs), size)


def _dense_single_output(columns: DenseColumns, weights: Floats, centered: bool) -> Quadratic:
    size, roots = columns.size, np.sqrt(weights)
    mean = columns.correlate(weights[None]).T / weights.sum() if centered else 0.0
    as_gram = size <= columns.gram_limit
    stored = np.zeros((size, size if as_gram else columns.n_samples))
    for samples, values in columns.panels():
        scaled = values - mean
        scaled *= roots[samples]
        if as_gram:
            stored += scaled @ scaled.T
        else:
            stored[:, samples] = scaled
    return Gram(stored, size) if as_gram else DenseFactor(stored)


def _dense_coupled_gram(
    columns: DenseColumns, outputs: Indices, places: Indices, curvature: Curvature, root: Floats
) -> Floats:
    assert curvature.coupling is not None
    size, n_outputs = len(places), len(curvature.diagonal)
    gram, with_intercepts = np.zeros((size, size)), np.zeros((size, n_outputs))
    bounds = np.searchsorted(outputs, np.arange(n_outputs + 1))
    height = max(PANEL_ENTRIES // size, 1)
    for samples, values in columns.panels():
        # A column may serve every output, so a panel is cut again to bound the copies.
        for start in range(0, values.shape[1], height):
            part = slice(start, start + height)
            diagonal = curvature.diagonal[:, samples][:, part]
            coupling = curvature.coupling[:, samples][:, part]
            entries = values[places, part]
            for output in range(n_outputs):
                own = slice(bounds[output], bounds[output + 1])
                gram[own, own] += (entries[own] * diagonal[output]) @ entries[own].T
                with_intercepts[own, output] += entries[own] @ diagonal[output]
                entries[own] *= coupling[output]
            gram -= entries @ entries.T
            with_intercepts -= entries @ coupling.T
    absorbed = with_intercepts @ root.T
    return gram - absorbed @ absorbed.T


def _sparse_factor(matrix: Matrix, outputs: Indices, curvature: Curvature, root: Floats) -> Matrix:
    """Z of `SparseFactor`: a row for each (output, sample) is added, the rest subtracted."""
    n_outputs, n_samples = curvature.diagonal.shape
    entry_outputs, samples = np.repeat(outputs, np.diff(matrix.indptr)), matrix.indices
    roots = np.sqrt(curvature.diagonal)
    added = sparse.csc_array(
        (
            matrix.data * roots[entry_outputs, samples],
            entry_outputs * n_samples + samples,
            matrix.indptr,
        ),
        shape=(n_outputs * n_samples, len(outputs)),
    )
    blocks = [added]
    with_intercepts = np.zeros((len(outputs), n_outputs))
    with_intercepts[np.arange(len(outputs)), outputs] = added.T @ roots.ravel()
    if curvature.coupling is not None:
        values = matrix.data * curvature.coupling[entry_outputs, samples]
        coupled = sparse.csc_array((values, samples, matrix.indptr), shape=matrix.shape)
        with_intercepts -= coupled.T @ curvature.coupling.T
        blocks.append(coupled)
    if len(root):
        blocks.append(sparse.csc_array(root @ with_intercepts.T))
    return sparse.vstack(blocks, format="csc")
