"""Plots of paths, cross-validation, curves, coefficients, intervals, stability and convergence."""

from ._coefficients import CoefficientDisplay
from ._convergence import ConvergenceDisplay
from ._cross_validation import CrossValidationDisplay
from ._curves import CurveDisplay
from ._forest import ForestDisplay
from ._path import PathDisplay
from ._stability import StabilityDisplay

__all__ = [
    "CoefficientDisplay",
    "ConvergenceDisplay",
    "CrossValidationDisplay",
    "CurveDisplay",
    "ForestDisplay",
    "PathDisplay",
    "StabilityDisplay",
]
