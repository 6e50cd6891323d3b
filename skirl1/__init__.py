"""Sparse regression and classification with nonconvex penalties, for scikit-learn."""

from ._logistic import NonconvexSparseLogistic
from ._logistic_cv import NonconvexSparseLogisticCV
from ._path import RegularizationPath
from ._regression import NonconvexSparseRegression
from ._regression_cv import NonconvexSparseRegressionCV

__version__ = "0.1.0"

__all__ = [
    "NonconvexSparseLogistic",
    "NonconvexSparseLogisticCV",
    "NonconvexSparseRegression",
    "NonconvexSparseRegressionCV",
    "RegularizationPath",
]
