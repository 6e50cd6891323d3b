"""Go back to the rows of a fitted model, as blocks."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._fitting.setup import Setup
from .._fitting.training_data import check_losses, check_training_data, setup_again
from .._input.groups import group_numbers
from .._input.names import check_columns, warn_if_misaligned
from .._input.parameters import read_parameters
from .._input.partitions import gathered, in_memory, is_partitioned
from .._input.prediction import encoding_of
from .._solver.arrays import Indices
from .basis import Basis
from .calibration import calibrate
from .partitioned import PartitionedRows, group_of
from .rows import Census, MatrixRows, Rows

METHOD = "intervals()"


def training_rows(
    model: Any, X: Any, y: Any, per_row: dict[str, Any], is_enough: Callable[[Setup, Census], bool]
) -> tuple[Setup, Rows, Indices | None]:
    """Return the setup, its rows and, if they are in memory, the cluster of each that has weight.

    A partitioned X stays so if the model is a projection and the table `is_enough`.
    """
    per_row = dict(per_row)
    groups, weights = per_row.pop("groups"), per_row.pop("sample_weight")
    if is_partitioned(X) and hasattr(model, "_projection") and model._splits_by_rows():
        check_columns(model, X)
        rows = PartitionedRows(X, y, weights, per_row["offset"], groups)
        reader = model._blank(type(model))
        sample = rows.read_sample(reader, encoding_of(model))
        setup = rows.measure(reader, read_parameters(model, model.p_), *sample)
        if is_enough(setup, rows.census):
            _check_partitions(setup, rows, model)
            if groups is not None:
                rows.label_by(group_of)
            return setup, rows, None
        X = gathered(X, "it has too few rows or events for the model of all its columns")
    setup = setup_again(model, X, y, weights, per_row)
    check_training_data(setup, model, METHOD)
    if groups is None:
        return setup, MatrixRows(setup, None), None
    warn_if_misaligned(X, groups=groups)
    labels = group_numbers(in_memory(groups), setup.X.shape[0], setup.targets.sample_weight == 0)
    kept = setup.problem.design.rows
    return setup, MatrixRows(setup, labels), labels if kept is None else labels[kept]


def _check_partitions(setup: Setup, rows: Rows, model: Any) -> None:
    problem = setup.problem
    basis = Basis.of(setup, rows.census.total_weight, problem.fit_intercept)
    points = setup.point(model.encoded_coef_, model.intercept_), problem.empty
    coefs = np.array([basis.coef_of(problem, point) for point in points])
    found = calibrate(rows, basis, coefs, np.full(2, -1), 1, problem.loss.is_quadratic)
    check_losses(found.values, model, METHOD)
