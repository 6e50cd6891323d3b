"""The levels of one category. A level is known by its text, whatever type its cells have."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._solver.arrays import Floats, Indices
from ..cells import is_blank
from ..times import as_numpy

# Levels with fewer rows than this are pooled: their own effects could not be estimated.
LEAST_LEVEL_ROWS = 5
MISSING_NAME, POOLED_NAME = "missing", "infrequent"
# The code of a level that the fit did not see.
UNSEEN = -1


def text_of(label: Any) -> str | None:
    """Return None for a missing value. Whole numbers have no decimals, so that 1.0 is 1."""
    if is_blank(label):
        return None
    label = as_numpy(label)
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    if isinstance(label, float | np.floating) and abs(float(label)) < 2**53 and label % 1 == 0:
        return str(int(label))
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)


def factorize(values: NDArray[Any]) -> tuple[list[Any], Indices]:
    """Return the distinct cells, and each row's position among them."""
    if values.dtype != object:
        distinct, places = np.unique(values, return_inverse=True)
        return list(distinct), places
    seen: dict[Any, int] = {}
    places = np.fromiter((seen.setdefault(v, len(seen)) for v in values), np.intp, len(values))
    return list(seen), places


@dataclass(frozen=True)
class Levels:
    """`codes` maps the text of each level seen, or None for missing, to a place among the `names`.

    `shares` has each place's share of the training weight. `reference` is the default place for
    the others to be compared with: the first, or the commonest of the first `n_unordered`.
    """

    codes: dict[str | None, int]
    names: list[str]
    shares: Floats
    n_unordered: int

    @property
    def reference(self) -> int:
        return int(self.shares[: self.n_unordered].argmax()) if self.n_unordered else 0

    def code(self, cells: list[Any]) -> Indices:
        return np.array([self.codes.get(text_of(cell), UNSEEN) for cell in cells], np.intp)


def learn_levels(
    cells: list[Any], places: Indices, weights: Floats, declared: list[Any] | None
) -> Levels:
    """Order the levels as `declared`, or else sort them. Pooled ones and missing come last.

    `cells` and `places` are those of `factorize`. Rows of zero weight do not count.
    """
    counts: dict[str | None, int] = {}
    for cell, count in zip(cells, np.bincount(places, weights > 0, len(cells)), strict=True):
        if count:
            text = text_of(cell)
            counts[text] = counts.get(text, 0) + int(count)
    present = [cell for cell in cells if text_of(cell) is not None and text_of(cell) in counts]
    is_text = declared is None and not all(isinstance(cell, Real) for cell in present)
    if declared is None:
        declared = sorted(present, key=text_of if is_text else float)  # type: ignore[arg-type]
    order = [text for text in dict.fromkeys([*map(text_of, declared), None]) if text in counts]
    rare = {text for text in order if counts[text] < LEAST_LEVEL_ROWS}
    rare = rare if len(rare) > 1 else set()
    kept = [text for text in order if text not in rare]
    codes = dict.fromkeys(rare, len(kept)) | {text: place for place, text in enumerate(kept)}
    names = [_unused(MISSING_NAME, codes) if text is None else text for text in kept]
    names += [_unused(POOLED_NAME, codes)] * bool(rare)

    of_cells = np.array([codes.get(text_of(cell), 0) for cell in cells], np.intp)
    totals = np.bincount(of_cells[places], weights / weights.max(), len(names))
    n_proper = len(kept) - (None in kept)
    return Levels(codes, names, totals / totals.sum(), n_proper * is_text)


def _unused(name: str, codes: dict[str | None, int]) -> str:
    return _unused(f"{name}_", codes) if name in codes else name
