"""Dolan-Moré performance profiles, and their picture."""

from pathlib import Path

import numpy as np

from pymanopt_cholesky.linalg.arrays import Array


def excesses(costs: Array) -> Array:
    """Return each performance ratio less 1; the methods lie along the last axis."""
    return costs / costs.min(axis=-1, keepdims=True) - 1


def profile(costs: Array, thresholds: Array) -> Array:
    """Return the share of matrices with a ratio of at most 1 + threshold.

    Args:
        costs: Indexed by matrix and method.
        thresholds: One for each row of the result, whose columns are the methods.
    """
    return np.mean(excesses(costs) <= thresholds[:, None, None], axis=1)


def draw(panels: list[dict[str, Array]], names: tuple[str, ...], path: Path) -> None:
    """Draw a grid of profiles; each row maps titles to costs by matrix and method."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 2.7 * len(panels) + 0.6), layout="constrained")
    grid = figure.subplots(
        len(panels), len(panels[0]), sharex=True, sharey=True, squeeze=False
    )
    thresholds = np.logspace(-8, 2, 400)
    for row, row_panels in zip(grid, panels, strict=True):
        for axes, (title, costs) in zip(row, row_panels.items(), strict=True):
            shares = profile(costs, thresholds)
            for k, name in enumerate(names):
                # This package's three methods are solid, and the rivals dashed.
                style = "-" if k < 3 else (k, (4, 2))
                width = 3 if k == 0 else 1.5
                axes.semilogx(thresholds, shares[:, k], ls=style, lw=width, label=name)
            axes.set_title(title, fontsize=10)
        row[0].set_ylabel("share of matrices")
    for axes in grid[-1]:
        axes.set_xlabel("cost / best cost − 1")
    handles = grid[0, 0].get_lines()
    figure.legend(handles=handles, loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=80)
