"""The least-squares problem whose solutions are sparse models that predict as the average does."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._fitting.setup import Setup
from ..._solver.arrays import Floats, Indices, Mask, Matrix
from ..._solver.driver import JointSolver
from ..._solver.kernels.core import Point, SquaredLoss, with_keys
from ..._solver.objective.cholesky import PivotedCholesky
from ..._solver.objective.design import Scaling, make_design
from ..._solver.objective.hessian import column_panels, hessian
from ..._solver.objective.layout import Layout
from ..._solver.objective.problem import Problem
from ..._solver.settings import History
from .reference import Reference

# The Hessian is formed for at most so many coefficients (128 MB). The rows of a sparse X are
# quicker beyond the second number, where they give the same problem, as for one output.
MOST_EXACT, MOST_WITH_SPARSE_ROWS = 4096, 256
# Where the average is all but certain, its curvature vanishes and any prediction would do. So this
# share of the empty model's curvature is added.
LEAST_CURVATURE_SHARE = 4e-4
# Stands among the keys for a column that only takes up an intercept.
INTERCEPT = -1


@dataclass(frozen=True)
class Quadratic:
    """|root w - target|^2 / 2, the divergence from the average to second order.

    Entry k of w is the coefficient that has `keys[k]` in the setup's problem. `values` are the
    average's, and so is the `intercept`, from which a projected model's own is sought.
    """

    keys: Indices
    root: Matrix
    target: Floats
    values: Floats
    intercept: Floats

    @classmethod
    def without_columns(cls, target: Floats, intercept: Floats) -> "Quadratic":
        """The solver needs a column, and leaves one of zeros alone."""
        return cls(
            np.array([INTERCEPT]), np.zeros((len(target), 1)), target, np.zeros(1), intercept
        )

    def restricted(self, is_kept: Mask) -> "Quadratic":
        """Return the same distance, for models that use only these keys."""
        kept = np.flatnonzero(is_kept | (self.keys == INTERCEPT))
        if not len(kept):
            return Quadratic.without_columns(self.target, self.intercept)
        return replace(
            self, keys=self.keys[kept], root=self.root[:, kept], values=self.values[kept]
        )

    def solver(self, setup: Setup, p: float | None, explores: bool = True) -> JointSolver:
        """The penalty keeps the setup's family, factors, groups and constraint on the signs."""
        given, n_rows, n_keys = setup.problem, len(self.target), len(self.keys)
        is_slope = self.keys != INTERCEPT
        # A category counts as one feature, so it should cost about as much as one.
        factors = given.factors / np.sqrt(setup.data.freedoms)
        factors = np.where(is_slope, factors[given.features_of(self.keys)], 0.0)
        signs, groups = is_slope * given.signs[given.features_of(self.keys)], None
        if given.layout.has_blocks:
            blocks = np.where(is_slope, given.layout.blocks_of(self.keys), -1 - np.arange(n_keys))
            groups = np.unique(blocks, return_inverse=True)[1]
        # The solver's loss is a mean over the rows, and ours a sum.
        loss = SquaredLoss(np.sqrt(n_rows) * self.target, np.ones(n_rows))
        scaling = Scaling(centered=False, standardize=False, left_out=np.zeros(n_keys, bool))
        design = make_design(np.sqrt(n_rows) * self.root, None, loss.weights, scaling)
        layout = Layout(n_keys, 1, groups, False)
        problem = Problem(design, loss, layout, given.family, p, factors, 0, signs, False)
        settings = setup.parameters.settings
        settings = settings if explores else replace(settings, continuation=False)
        return JointSolver(problem, settings, History() if settings.history else None)

    def as_models(self, setup: Setup, points: list[Point]) -> list[Point]:
        """Turn the solver's points into those of the setup's problem."""
        return with_keys(points, self.keys, self.intercept, setup.problem.design.n_features)


def expand(setup: Setup, reference: Reference) -> Quadratic:
    """Expand the divergence around the average, in the coefficients that the average uses."""
    problem, average = setup.problem, reference.point
    keys, values = average.keys, average.values
    if not len(keys):
        return Quadratic.without_columns(np.zeros(1), average.intercept)
    # For several classes the rows leave out how those interact, which only a wide group is worth.
    is_by_rows = problem.loss.n_outputs == 1 or problem.layout.widest > MOST_WITH_SPARSE_ROWS
    is_by_rows = is_by_rows and not problem.loss.n_pooled
    is_by_rows = is_by_rows and sparse.issparse(setup.X) and len(keys) > MOST_WITH_SPARSE_ROWS
    if is_by_rows or len(keys) > MOST_EXACT:
        root = _weighted_rows(problem, reference, keys)
        extra = root.shape[1] - len(keys)
        keys, values = np.r_[keys, [INTERCEPT] * extra].astype(np.intp), np.r_[values, [0] * extra]
    else:
        root = _root_of_hessian(problem, reference, keys)
    return Quadratic(keys, root, root @ values, values, average.intercept)


def _root_of_hessian(problem: Problem, reference: Reference, keys: Indices) -> Floats:
    """Return R with R'R = H, by Cholesky's method with pivots. It has as many rows as H's rank."""
    design, loss = problem.design, reference.loss
    if loss.is_quadratic and loss.n_outputs == 1 and design.gram is not None:
        matrix = design.gram[np.ix_(keys, keys)]
    else:
        least = LEAST_CURVATURE_SHARE * loss.own_curvatures(problem.raw(problem.empty))
        added = 0.0 if loss.is_quadratic else least
        matrix = hessian(design, loss, reference.raw, keys, problem.fit_intercept, added)
    root = PivotedCholesky(matrix).root
    return np.asfortranarray(root if len(root) else np.zeros((1, len(keys))))


def _weighted_rows(problem: Problem, reference: Reference, keys: Indices) -> Matrix:
    """Return the rows of X times the roots of their own curvatures, which keeps a sparse X sparse.

    This ignores what the Hessian has between classes or between rows. Each output has its own
    block of rows, and a last column for its intercept.
    """
    design, loss = problem.design, reference.loss
    outputs, features = np.divmod(keys, design.n_features)
    at_empty = loss.own_curvatures(problem.raw(problem.empty))
    roots = np.sqrt(loss.own_curvatures(reference.raw) + LEAST_CURVATURE_SHARE * at_empty)
    panels = [sparse.csr_array(panel) for _, panel in column_panels(design, features)]
    columns = sparse.csr_array(sparse.hstack(panels))
    columns.data *= roots[np.repeat(outputs, np.diff(columns.indptr)), columns.indices]
    root = sparse.block_diag([columns[np.flatnonzero(outputs == k)].T for k in range(len(roots))])
    if problem.is_centred:
        root = sparse.hstack([root, sparse.block_diag([of_output[:, None] for of_output in roots])])
    return sparse.csc_array(root).sorted_indices()
