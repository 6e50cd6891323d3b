"""X, the targets and the per-column parameters, read together."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .._solver.arrays import Floats, Indices, Matrix
from .features import check_group_factors, read_feature_groups, read_penalty_factor
from .matrix import read_matrix
from .names import column_names, name_attributes
from .targets import Targets
from .vectors import ignored_rows


@dataclass(frozen=True)
class Data:
    """All but the matrix, which travels alone so that joblib can share it among tasks."""

    targets: Targets
    factors: Floats
    groups: Indices | None
    names: NDArray[Any] | None

    def attributes(self, named: bool = True) -> dict[str, Any]:
        """The fitted attributes that describe the data."""
        fitted = {"n_features_in_": len(self.factors), **self.targets.attributes()}
        return fitted | (
            {"feature_names_in_": self.names} if named and self.names is not None else {}
        )


def read_data(
    estimator: Any, X: Any, y: Any, sample_weight: Any, per_row: dict[str, Any]
) -> tuple[Matrix, Data]:
    if y is None:
        name = type(estimator).__name__
        raise ValueError(f"{name} requires y to be passed, but the target y is None.")
    matrix = read_matrix(X, for_fit=True, ignored=ignored_rows(sample_weight))
    n_samples, n_features = matrix.shape
    targets = estimator._read_targets(y, sample_weight, n_samples, **per_row)
    names = column_names(X)
    factors = read_penalty_factor(estimator.penalty_factor, names, n_features)
    groups = read_feature_groups(estimator.feature_groups, names, n_features)
    check_group_factors(groups, factors, names)
    return matrix, Data(targets, factors, groups, name_attributes(X).get("feature_names_in_"))
