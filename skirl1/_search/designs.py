"""What the tasks of one search have in common: each fold's design, and the Gram matrix."""

from typing import Any

import numpy as np
from scipy import sparse

from .._fitting.setup import Setup
from .._solver.objective.design import DenseDesign, Design
from .._solver.objective.gram import WholeGram
from .._solver.tuned.working_set import fits_whole, prepare_screening

# Designs are kept for the next task on the same fold, until they add up to this many bytes.
# That is room for five folds and all the rows, each with the largest float32 copy.
KEPT_BYTES = 7 * 2**25


class SharedDesigns:
    """The key of all the data is None. A task in another process starts with no design."""

    def __init__(self, setup: Setup, n_alphas: int) -> None:
        design, problem = setup.problem.design, (setup.parts or [setup.problem])[0]
        self._n_alphas, self._whole = n_alphas, None
        uses_gram = problem.is_least_squares and fits_whole(design, n_alphas)
        if (
            uses_gram
            and isinstance(design, DenseDesign)
            and not setup.parameters.settings.published
        ):
            self._whole = WholeGram(design)
        self._kept: dict[int | None, Design] = {}
        self.prepare(None, design)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}}

    def get(self, key: int | None) -> Design | None:
        return self._kept.get(key)

    def prepare(self, key: int | None, design: Design) -> None:
        """Make a new design ready for several paths, and keep it if there is room."""
        if self._whole and isinstance(design, DenseDesign):
            design.gram = self._whole.matrix if key is None else self._whole.of_fold(design)
        prepare_screening(design, self._n_alphas)
        if key is None or (len(self._kept) + 1) * _n_own_bytes(design) <= KEPT_BYTES:
            self._kept[key] = design


def _n_own_bytes(design: Design) -> int:
    arrays = [value for name, value in vars(design).items() if name != "X"]
    if design.owns_x:
        arrays += [design.X.data, design.X.indices] if sparse.issparse(design.X) else [design.X]
    return sum(array.nbytes for array in arrays if isinstance(array, np.ndarray))
