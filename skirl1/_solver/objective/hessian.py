"""The Hessian of a loss in some of the coefficients, as a dense matrix."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..arrays import BATCH_ENTRIES, Floats, Indices, Matrix, slices
from ..kernels.core import Loss
from .design import DenseDesign, Design

# Shifting every class alike changes nothing, so the intercepts' own Hessian has an eigenvalue of
# zero. Any below this share of the largest is taken for one.
LEAST_EIGENVALUE = 1e-11


def column_panels(design: Design, features: Indices) -> Iterator[tuple[slice, Matrix]]:
    """Yield runs of the design's rows, each with a (n_features, n_rows) matrix of these columns.

    A sparse design gives one sparse panel, whose columns are scaled but not centred.
    """
    if isinstance(design, DenseDesign):
        yield from design.panels(features, design.rows)
        return
    columns = design.X[:, features] if design.rows is None else design.X[:, features][design.rows]
    panel = sparse.csr_array(columns.T, dtype=np.float64)
    panel.data = panel.data * np.repeat(design.multiplier[features], np.diff(panel.indptr))
    yield slice(0, design.n_samples), panel


def hessian(design: Design, loss: Loss, raw: Floats, keys: Indices, has_intercept: bool) -> Floats:
    """Return the (n_keys, n_keys) Hessian at the predictions `raw`, for these keys of a point.

    The intercepts are profiled out: it is the curvature when they follow each step.
    """
    outputs, features = np.divmod(keys, design.n_features)
    if loss.n_pooled:
        return _from_products(design, loss, raw, features)
    n_keys, n_intercepts = len(keys), loss.n_outputs * has_intercept
    outputs = np.r_[outputs, np.arange(n_intercepts)]
    diagonal, coupling = loss.hessian_parts(raw)
    whole = np.zeros((len(outputs),) * 2)
    for rows, panel in column_panels(design, features):
        ones = np.ones((n_intercepts, panel.shape[1]))
        stack = sparse.vstack if sparse.issparse(panel) else np.vstack
        panel = stack([panel, ones]) if n_intercepts else panel
        own = _outer(scaled_rows(panel, np.sqrt(diagonal[:, rows]), outputs))
        whole += own if loss.n_outputs == 1 else own * (outputs[:, None] == outputs)
        if loss.is_coupled:
            whole -= _outer(scaled_rows(panel, coupling[:, rows], outputs))
    if not has_intercept:
        return whole
    inverse = np.linalg.pinv(whole[n_keys:, n_keys:], LEAST_EIGENVALUE, hermitian=True)
    cross = whole[:n_keys, n_keys:]
    return whole[:n_keys, :n_keys] - cross @ inverse @ cross.T


def scaled_rows(panel: Matrix, scales: Floats, outputs: Indices) -> Matrix:
    """Multiply row k of the panel by the row `outputs[k]` of `scales`, in a copy."""
    if not sparse.issparse(panel):
        return panel * (scales if len(scales) == 1 else scales[outputs])
    panel = sparse.csr_array(panel)
    values = panel.data * scales[np.repeat(outputs, np.diff(panel.indptr)), panel.indices]
    return sparse.csr_array((values, panel.indices, panel.indptr), panel.shape)


def _outer(panel: Matrix) -> Floats:
    product = panel @ panel.T
    return product.toarray() if sparse.issparse(product) else product


def _from_products(design: Design, loss: Loss, raw: Floats, features: Indices) -> Floats:
    """For a loss whose Hessian couples the rows, as Cox's does. It has no intercept."""
    result = np.zeros((len(features),) * 2)
    for part in slices(len(features), 4 * BATCH_ENTRIES // design.n_samples):
        curved = loss.hessian_times(raw, design.read(features[part]))
        for rows, panel in column_panels(design, features):
            result[:, part] += panel @ curved[:, rows].T
    return (result + result.T) / 2
