"""A picture of ranges: a bar for each entry, from its lowest to its highest value."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..linalg.arrays import Array
from .common import ANSWER, TARGET, require_matplotlib, shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Up to this many entries, each bar has its names and its ends beside it.
_NAMED = 45


def draw_ranges(
    lower: Array,
    upper: Array,
    cells: Array,
    names: Sequence[str],
    values: Array | None = None,
    legend: str = "value",
) -> "Figure":
    """Draw the ranges of some entries. The figure is not registered with pyplot.

    Args:
        lower: The lowest values, shape ``(n, n)``; NaN where no value is valid.
        upper: The highest.
        cells: The rows and columns of the entries.
        names: The names of the variables.
        values: A matrix whose entries to mark.
        legend: What those are.
    """
    require_matplotlib()
    from matplotlib.figure import Figure

    count, is_named = len(cells), len(cells) <= _NAMED
    if not is_named:
        cells = cells[np.argsort((lower + upper)[tuple(cells.T)], kind="stable")]
    low, high, places = lower[tuple(cells.T)], upper[tuple(cells.T)], np.arange(count)
    figure = Figure(
        figsize=(9, 1.9 + 0.28 * min(count, _NAMED if is_named else 16)),
        layout="constrained",
    )
    axes = figure.subplots()
    axes.axvline(0, color="0.7", linewidth=0.8, zorder=0)
    label = "valid, with the known entries held"
    if is_named:
        axes.barh(
            places, high - low, 0.55, low, color=ANSWER, edgecolor=ANSWER, label=label
        )
        pairs = [" / ".join(shortened(names[k]) for k in cell) for cell in cells]
        axes.set_yticks(places, pairs, fontsize=9, parse_math=False)
        ends = [
            "no valid value"
            if np.isnan(a)
            else f"{round(a, 3) + 0:.3f} to {round(b, 3) + 0:.3f}"
            for a, b in zip(low, high, strict=True)
        ]
        axes.secondary_yaxis("right").set_yticks(places, ends, fontsize=9)
    else:
        axes.fill_betweenx(
            places, low, high, step="mid", color=ANSWER, linewidth=0, label=label
        )
        axes.set_ylabel(f"{count:,} entries, by the middle of their range")
    reach = 1.0
    if values is not None:
        marks = values[tuple(cells.T)]
        reach = max(reach, float(np.nanmax(np.abs(marks), initial=0.0)))
        style = (
            {"markersize": 7, "markeredgecolor": "white"}
            if is_named
            else {"markersize": 1.5}
        )
        axes.plot(marks, places, "o", color=TARGET, label=legend, **style)
    axes.set(
        xlim=(-1.03 * reach, 1.03 * reach),
        ylim=(max(count, 1) - 0.4, -0.6),
        xlabel="correlation",
    )
    axes.set_title(
        "The range of each entry, one at a time" if count else "No ranges to show"
    )
    if count:
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
