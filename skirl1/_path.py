"""Paths that were stored before release 0.5 name this module."""

from ._fitting.regularization_path import RegularizationPath

__all__ = ["RegularizationPath"]
