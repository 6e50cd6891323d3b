"""A data frame that prints its base. Only `summary()` imports this, since it needs pandas."""

from html import escape
from typing import Any

import pandas as pd


# Stored tables name this class, so it must stay in this module.
class SummaryFrame(pd.DataFrame):
    """The base is no row, so that code which reads the rows finds only features."""

    @property
    def _constructor(self) -> type["SummaryFrame"]:
        return SummaryFrame

    def _base_line(self) -> str:
        if (base := self.attrs.get("base")) is None:
            return ""
        ratios = (name for name in self.columns if str(name).endswith("_ratio"))
        what = "".join(f" {name.removesuffix('_ratio')}" for name in list(ratios)[:1])
        if isinstance(base, dict):
            return f"base{what}: " + ", ".join(f"{own:.6g} for {key}" for key, own in base.items())
        return f"base{what}: {base:.6g}"

    def to_string(self, buf: Any = None, **options: Any) -> Any:
        """pandas prints a frame through this."""
        text, line = super().to_string(buf, **options), self._base_line()
        return f"{text}\n{line}" if line and buf is None else text

    def _repr_html_(self) -> str | None:
        text, line = super()._repr_html_(), self._base_line()
        return f"{text}<p>{escape(line)}</p>" if text and line else text
