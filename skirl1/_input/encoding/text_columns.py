"""Whether a column of text is a category, or something else that was not parsed."""

from collections import Counter
from typing import Any

from ..._solver.arrays import Indices
from ..text import Text, kind_of

# Text is an identifier if more than this share of its cells occur only once.
MOST_UNIQUE_SHARE = 0.5
# Mostly numbers are still a category, such as 0, 1, 2 and "3+", if there are at most so many
# different ones and at least this share of the cells are words.
MOST_NUMBERED_LEVELS, LEAST_WORD_SHARE = 12, 0.05
NUMERIC = Text.NUMBER, Text.DECIMAL_COMMA, Text.DRESSED_NUMBER


def is_unparsed(cells: list[Any], counts: Indices) -> bool:
    """Say whether the distinct `cells`, which occur `counts` times, stand for numbers or dates."""
    kinds = [kind_of(str(cell)) for cell in cells]
    n_cells: Counter[Text] = Counter()
    for kind, count in zip(kinds, counts.tolist(), strict=True):
        n_cells[kind] += count
    n_known = n_cells.total() - n_cells[Text.MISSING_MARK]
    if 2 * (n_cells[Text.DATE] + n_cells[Text.FIELDS]) > n_known:
        return True
    if 2 * sum(n_cells[kind] for kind in NUMERIC) <= n_known:
        return False
    n_words = n_known - n_cells[Text.NUMBER] - n_cells[Text.DECIMAL_COMMA]
    n_values = sum(kind in NUMERIC for kind in kinds)
    return n_values > MOST_NUMBERED_LEVELS or n_words < LEAST_WORD_SHARE * n_known


def is_identifier(counts: Indices) -> bool:
    return bool((counts == 1).sum() > max(MOST_UNIQUE_SHARE * counts.sum(), 1))
