"""What the tasks of one search have in common: each fold's design, and the Gram matrix."""

from collections.abc import Callable
from threading import get_ident
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from .._fitting.setup import Setup
from .._solver.objective.design import DenseDesign, Design
from .._solver.objective.gram import WholeGram
from .._solver.tuned.working_set import fits_whole, prepare_screening

# Designs are kept for the next task on the same fold, until they add up to this many bytes.
# That is room for five folds and all the rows, each with the largest float32 copy.
KEPT_BYTES = 7 * 2**25
# The losses of the folds are kept too, if all of them have at most so many rows. With more, making
# them anew costs little beside the fits.
KEPT_ROWS = 2**17

Kept = TypeVar("Kept")


class SharedDesigns:
    """The key of all the data is None. A task in another process starts with no design."""

    def __init__(self, setup: Setup, n_alphas: int, n_folds: int) -> None:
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
        self._reused: dict[Any, Any] = {}
        self._reuses = setup.X.shape[0] * n_folds <= KEPT_ROWS
        self.prepare(None, design)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}, "_reused": {}}

    def reused(self, key: tuple[str, int | None], make: Callable[[], Kept]) -> Kept:
        """Return what `make` gave this thread before, for a name and a fold whose design is kept.

        A loss has scratch memory, so threads cannot share one.
        """
        if (found := self._reused.get((get_ident(), key))) is None:
            found = make()
            if self._reuses and key[1] in self._kept:
                self._reused[get_ident(), key] = found
        return found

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
