"""The parts of a figure that the displays share."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.container import BarContainer

# Matplotlib's usual colours without their grey, which stands for the features left out.
COLORS = [
    f"tab:{name}"
    for name in ["blue", "orange", "green", "red", "purple", "brown", "pink", "olive", "cyan"]
]
COLORS += ["navy", "gold", "lime"]
GREY = "0.78"
# A name may hold "$" or "_", which are not to be read as mathematics.
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
LONGEST_NAME = 45


def axes(ax: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("skirl1.plotting needs matplotlib: pip install matplotlib") from error
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def panels(ax: Any, count: int, across: int | None = None) -> list[Axes]:
    """Return `count` axes: those given, or parts of one, or those of a new figure."""
    if np.ndim(ax):
        if np.size(ax) != count:
            raise ValueError(f"ax must be one Axes, or {count} of them; got {np.size(ax)}.")
        return list(np.ravel(ax))
    if count == 1:
        return [axes(ax, (8, 4.8))]
    n_columns = across or (1 if count <= 3 else 2 if count <= 8 else 3)
    n_rows = ceil(count / n_columns)
    area = axes(ax, (2 + 5.5 * n_columns, 3 * n_rows))
    figure, place = area.figure, area.get_subplotspec()
    if place is None:
        raise ValueError(f"This Axes cannot be divided: pass {count} of them.")
    area.remove()
    grid = place.subgridspec(n_rows, n_columns)
    return [figure.add_subplot(grid[k]) for k in range(count)]


def alpha_axis(ax: Axes, alphas: NDArray[Any]) -> None:
    """Logarithmic, and falling as the path runs."""
    if (alphas > 0).all():
        ax.set_xscale("log")
    elif alphas.any():
        ax.set_xscale("symlog", linthresh=alphas[alphas > 0].min())
    ax.xaxis.set_inverted(True)
    ax.set_xlabel("alpha")


def ratio_axis(ax: Axes, side: str, log_range: float) -> None:
    """Make the side "x" or "y" logarithmic, with plain numbers."""
    from matplotlib import ticker

    ax.set(**{f"{side}scale": "log"})
    axis, steps = getattr(ax, f"{side}axis"), (1, 2, 5) if log_range < np.log(3000) else (1,)
    is_narrow = log_range < np.log(6)
    axis.set_major_locator(ticker.MaxNLocator(6) if is_narrow else ticker.LogLocator(subs=steps))
    axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axis.set_minor_locator(ticker.NullLocator())


def shortened(name: str) -> str:
    """Encoded names differ at their ends, so the middle goes."""
    half = LONGEST_NAME // 2
    return name if len(name) <= LONGEST_NAME else f"{name[:half]}…{name[-half:]}"


def named_bars(
    ax: Axes | None, names: Sequence[str], values: NDArray[Any], colors: Sequence[str]
) -> tuple[Axes, BarContainer]:
    """Horizontal bars, the first on top."""
    ax = axes(ax, (7, 1.5 + 0.24 * max(len(names), 4)))
    places = np.arange(len(names))
    bars = ax.barh(places, values, color=list(colors) or None)
    ax.set_yticks(places, [shortened(name) for name in names], **PLAIN_TEXT)
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    return ax, bars
