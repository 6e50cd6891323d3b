"""Stability selection. Older pickles name this module, so the class must stay importable."""

from .selector import StabilitySelection

__all__ = ["StabilitySelection"]
