"""The splits of cross-validation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input.targets import Targets
from .._solver.arrays import Floats, Indices


@dataclass(frozen=True)
class Fold:
    number: int
    train: Indices
    test: Indices

    def weights(self, targets: Targets) -> tuple[Floats, Floats]:
        """A fold is a reweighting of the rows, so X is not copied."""
        train, test = (
            np.bincount(rows, minlength=len(targets.y)) for rows in (self.train, self.test)
        )
        return targets.sample_weight * train, targets.sample_weight * test


def read_folds(splits: Any, targets: Targets) -> list[Fold]:
    """Check the splits before any work starts; those with no test weight are left out."""
    folds, rows, number = [], np.arange(len(targets.y)), None
    counts = targets.sample_weight * targets.class_factors(targets.sample_weight) > 0
    for number, (train, test) in enumerate(splits):
        try:
            fold = Fold(number, rows[train], rows[test])
        except IndexError as error:
            raise ValueError(f"Split {number} of cv does not index the samples: {error}") from None
        if not counts[fold.train].any():
            raise ValueError(f"Training fold {number} has no sample with a weight above zero.")
        targets.check_training_fold(fold.weights(targets)[0], number)
        if counts[fold.test].any():
            folds.append(fold)
    if number is None:
        raise ValueError(
            "cv gave no splits. If it is a generator, an earlier fit has used it up: "
            "pass the splitter itself, or a list of its splits."
        )
    if not folds:
        raise ValueError("cv gave no test fold with a sample of weight above zero.")
    return folds
