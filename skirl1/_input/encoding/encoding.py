"""An encoding, as 0.4.0 stored it."""

from typing import Any

from ..terms import encoding
from ..terms.number import Number


class Encoding:
    def __setstate__(self, state: dict[str, Any]) -> None:
        terms = state["categories"] | {
            j: Number(median, j in state["had_gaps"], j in state["flagged"])
            for j, median in state["medians"].items()
        }
        converted = encoding.Encoding(state["n_inputs"], state["imputes"]).with_terms(terms)
        vars(self).update(vars(converted))
        self.__class__ = encoding.Encoding  # type: ignore[assignment]
