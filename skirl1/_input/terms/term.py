"""What every term answers for its input column."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from ..._solver.arrays import Floats, Matrix
from ..tables.column import BadCell, Column


class Term(ABC):
    """A term reads its column as `values`, one float for each row, and encodes those."""

    # Whether it gets the column's cells always, or at least where they may be text.
    needs_cells = takes_text = False
    # Whether values without gaps are their own encoding, and whether ``coef_`` has a slope for it.
    is_plain = has_slope = False
    # Whether its encoded columns enter and leave together.
    is_group = False

    @property
    @abstractmethod
    def suffixes(self) -> Sequence[str | None]:
        """What follows the input's name in that of each encoded column; None for nothing."""

    @property
    def levels(self) -> list[int]:
        """The encoded columns that sum to one in every row, if any, with the reference first."""
        return []

    def place_of(self, level: Any) -> int | None:
        """Return the encoded column of one of the `levels`, as the user calls it."""
        return None

    def read(self, column: Column) -> Floats | BadCell:
        return column.numbers

    @abstractmethod
    def columns(self, values: Floats) -> Matrix:
        """Return the (n_rows, n_encoded) columns, dense or CSC."""

    def effect(self, values: Floats, coefs: Floats) -> Floats:
        """Return what the term adds to the predictions, for (n_encoded, n_models) `coefs`."""
        return self.columns(values) @ coefs

    def doubt(self, values: Floats, column: Column | None, label: str) -> str | None:
        """Return a warning, if the values are of a kind that the fit did not see."""
        return None

    def with_median(self, values: Floats, weights: Floats) -> "Term":
        """Return a term that can fill a gap, given its training values."""
        return self
