"""Tell what text stands for where a number should be, and what to do about it."""

import re
import unicodedata
from collections import Counter
from enum import Enum
from itertools import takewhile

MISSING_MARK = re.compile(
    r"[?.*_\-\u2013\u2014]*|n\.?/?a\.?|nan|null|none|missing|<na>|\\n|#[a-z/0]+[!?]?", re.IGNORECASE
)
DECIMAL_COMMA = re.compile(r"[+-]?(\d*|\d{1,3}([. ]\d{3})+),\d+(e[+-]?\d+)?", re.IGNORECASE)
DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}([ T].*)?|\d\d?:\d\d(:\d\d)?")
# Digits among separators, signs, quotes, brackets and currency symbols, perhaps with a unit.
DRESSED_NUMBER = re.compile(r"[^\w]*\d[\d.,' \u2019]*(e[+\u2212-]\d+)?[^\w]*( [a-z]{1,3})?", re.I)
SEPARATED = re.compile(r"\d\"?([;\t|])\"?[+-]?[\d.]")


class Text(Enum):
    """The kinds of text, each with the advice that fits it."""

    WORD = (
        "Encode text as numbers first, for example with OneHotEncoder, or drop the column. "
        "With categorical_features='from_dtype', as in recommended(), fit encodes it."
    )
    DATE = "Turn dates and times into numbers first, such as days since a start, or drop them."
    FIELDS = (
        "It looks like several cells in one: parse the file again with its own separator, "
        "as in pandas.read_csv(..., sep=';')."
    )
    STRAY = (
        "The other cells are mostly numbers: correct this one, or drop its row if that is a "
        "header, a note or a total, and parse the rest, for example with pandas.to_numeric."
    )
    DECIMAL_COMMA = (
        "It looks like a number with a decimal comma or a thousands separator: parse it, "
        "as in pandas.read_csv(..., decimal=',') or pandas.read_csv(..., thousands=',')."
    )
    DRESSED_NUMBER = (
        "It looks like a formatted number: remove its symbols and separators, and parse it, "
        "for example with pandas.to_numeric."
    )
    MISSING_MARK = (
        "It seems to mark a missing value: parse it as one, as in "
        "pandas.read_csv(..., na_values=...), then impute the value or drop the row."
    )
    NUMBER = "These are numbers stored as text: parse them, for example with pandas.to_numeric."


def kind_of(text: str) -> Text:
    if MISSING_MARK.fullmatch(text.strip()):
        return Text.MISSING_MARK
    try:
        float(text)
    except ValueError:
        text = unicodedata.normalize("NFKC", text).strip()
    else:
        return Text.NUMBER
    if DECIMAL_COMMA.fullmatch(text):
        return Text.DECIMAL_COMMA
    if DATE.fullmatch(text):
        return Text.DATE
    if SEPARATED.search(text):
        return Text.FIELDS
    return Text.DRESSED_NUMBER if DRESSED_NUMBER.fullmatch(text) else Text.WORD


def most_telling(texts: dict[int, str], n_numbers: int) -> tuple[int, Text]:
    """Return the row, among a column's `texts`, that best shows what is wrong with the column."""
    kinds = {text: kind_of(text) for text in set(texts.values())}
    counts = Counter(kinds[text] for text in texts.values())
    n_numbers += counts[Text.NUMBER] + counts[Text.DECIMAL_COMMA] + counts[Text.DRESSED_NUMBER]
    foreign = max((Text.WORD, Text.DATE, Text.FIELDS), key=counts.__getitem__)
    kind = foreign if counts[foreign] else next(kind for kind in Text if counts[kind])
    row = next(row for row, text in texts.items() if kinds[text] is kind)
    return row, Text.STRAY if 0 < counts[foreign] < n_numbers else kind


def as_seen(text: str) -> str:
    """What is left of a name or label without its spaces, letter case and invisible marks."""
    letters = unicodedata.normalize("NFKC", text).casefold()
    return "".join(c for c in letters if not c.isspace() and unicodedata.category(c)[0] != "C")


def shared_start(names: list[str]) -> str:
    """Return what names share before an underscore: "sex" for sex_f and sex_m."""
    parts = zip(*(name.split("_")[:-1] for name in names), strict=False)
    return "_".join(own[0] for own in takewhile(lambda own: len(set(own)) == 1, parts))
