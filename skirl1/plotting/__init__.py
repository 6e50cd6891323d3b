"""Plots of paths, cross-validation, coefficients, stability and convergence, with matplotlib."""

from ._coefficients import CoefficientDisplay
from ._convergence import ConvergenceDisplay
from ._cross_validation import CrossValidationDisplay
from ._path import PathDisplay
from ._stability import StabilityDisplay

__all__ = [
    "CoefficientDisplay",
    "ConvergenceDisplay",
    "CrossValidationDisplay",
    "PathDisplay",
    "StabilityDisplay",
]
