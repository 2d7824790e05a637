"""A picture of a repair: target, answer and change, with spectrum and convergence."""

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from ..linalg.arrays import Array
from ..linalg.eigensolvers import eigvalsh
from .common import ANSWER, TARGET, require_matplotlib, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..problem.solution import Iteration

_ANNOTATED = 10  # Up to this many variables, each cell shows its number.
_TICKS = 25
_PIXELS = 1000  # A heat map is reduced to about this many cells a side.


def draw_repair(
    target: Array,
    matrix: Array,
    labels: Sequence[str] | None,
    history: Sequence["Iteration"],
) -> "Figure":
    """Draw what a repair changed. The figure is not registered with pyplot.

    Args:
        target: Shape ``(n, n)``, with NaN where an entry was missing.
        matrix: The answer, shape ``(n, n)``.
        labels: The names of the variables, if they have any.
        history: The iterations of the run; may be empty.

    Raises:
        ImportError: If matplotlib is not installed.
    """
    require_matplotlib()
    from matplotlib.figure import Figure

    figure = Figure(figsize=(14, 8.4), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=[4, 3])
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    change = matrix - target
    extent = max(_largest(target), _largest(matrix))
    panels = (
        ("Target", target, extent, "RdBu_r"),
        ("Answer", matrix, extent, "RdBu_r"),
        ("Change", change, max(_largest(change), 1e-12 * extent), "PuOr_r"),
    )
    for axes, (title, values, limit, colours) in zip(
        top.subplots(1, 3), panels, strict=True
    ):
        _draw_heat_map(axes, values, limit or 1.0, colours)
        _name_variables(axes, labels, len(matrix))
        axes.set_title(title + (" (grey: missing)" if np.isnan(values).any() else ""))
    spectrum, convergence = bottom.subplots(1, 2)
    _draw_spectrum(spectrum, target, matrix)
    _draw_convergence(convergence, history)
    return figure


def _largest(values: Array) -> float:
    return float(np.nanmax(abs(values), initial=0.0))


def _draw_heat_map(axes: "Axes", values: Array, limit: float, colours: str) -> None:
    n = len(values)
    palette = require_matplotlib().colormaps[colours].with_extremes(bad="0.6")
    image = axes.imshow(
        _reduced(values),
        cmap=palette,
        vmin=-limit,
        vmax=limit,
        extent=(-0.5, n - 0.5, n - 0.5, -0.5),
    )
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
    if n > _ANNOTATED:
        return
    form = "{:.2f}" if 0.05 <= limit < 100 else "{:.3f}" if limit < 1 else "{:.0e}"
    for (row, column), value in np.ndenumerate(values):
        if not np.isnan(value):
            text = form.format(value)
            axes.text(
                column,
                row,
                text if float(text) else "0",
                ha="center",
                va="center",
                fontsize=min(10, 60 / n),
                color="white" if abs(value) > 0.6 * limit else "black",
            )


def _reduced(values: Array) -> Array:
    """Keep the largest entry of each block, so that a lone change stays in view."""
    starts = np.arange(0, len(values), -(-len(values) // _PIXELS))
    high = np.fmax.reduceat(np.fmax.reduceat(values, starts), starts, axis=1)
    low = np.fmin.reduceat(np.fmin.reduceat(values, starts), starts, axis=1)
    return np.where(high >= -low, high, low)


def _name_variables(axes: "Axes", labels: Sequence[str] | None, n: int) -> None:
    step = next(s for s in (1, 2, 5, 10, 25, 50, 100, 250, 1000, n) if n <= s * _TICKS)
    ticks = range(0, n, step)
    names = [str(k) if labels is None else str(labels[k]) for k in ticks]
    names = list(map(shortened, names))
    # A label such as "US$ 5y, C$" is not a formula.
    style: dict[str, Any] = {"fontsize": 9 if n <= 12 else 7, "parse_math": False}
    axes.set_yticks(ticks, names, **style)
    if sum(map(len, names)) > 30:
        style |= {"rotation": 60, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(ticks, names, **style)


def _draw_spectrum(axes: "Axes", target: Array, matrix: Array) -> None:
    n = len(matrix)
    known = np.where(np.isnan(target), matrix, target)
    before, after = eigvalsh(known)[::-1], eigvalsh(matrix)[::-1]
    name = "target, gaps filled" if np.isnan(target).any() else "target"
    scale = max(_largest(before), _largest(after)) or 1.0
    for values, label, colour, marker in (
        (before, name, TARGET, "o"),
        (after, "answer", ANSWER, "."),
    ):
        smallest = values[-1] if abs(values[-1]) > 1e-12 * scale else 0
        axes.plot(
            np.arange(1, n + 1),
            values,
            color=colour,
            marker=marker if n <= 60 else "",
            label=f"{label} (smallest {smallest:.3g})",
        )
    # A few eigenvalues dwarf the rest, and the negative ones are the point.
    linear = np.clip(abs(before[-1]), 1e-6 * scale, scale / 10)
    axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(linear)))
    axes.axhline(0, color="0.5", linewidth=0.8, zorder=0)
    axes.locator_params(axis="x", integer=True)
    axes.set(title="Eigenvalues", xlabel="largest to smallest")
    axes.legend(frameon=False)


def _draw_convergence(axes: "Axes", history: Sequence["Iteration"]) -> None:
    axes.set(title="Convergence", xlabel="iteration", ylabel="gradient norm")
    steps = [(k, step) for k, step in enumerate(history) if step.gradient_norm > 0]
    if not steps:
        note = "no iterations to show"
        axes.text(0.5, 0.5, note, ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    colours: dict[str, str] = {}
    for stage, run in groupby(steps, key=lambda item: item[1].stage):
        points = np.array([(k, step.gradient_norm) for k, step in run])
        label = None if stage in colours else stage
        axes.semilogy(
            *points.T,
            color=colours.setdefault(stage, f"C{len(colours)}"),
            marker="." if len(steps) <= 100 else "",
            linewidth=1,
            label=label,
        )
    axes.locator_params(axis="x", integer=True)
    axes.legend(frameon=False)
