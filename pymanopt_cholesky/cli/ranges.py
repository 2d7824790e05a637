"""--ranges: a row for each entry, with two names, the lowest value and the highest."""

from argparse import Namespace
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..api.correlation import nearest_correlation
from ..api.ranges import correlation_range, marked_cells
from ..api.results.summary import REPORT_FORMAT
from ..api.validation.matrices import read_dense
from ..files import check_format, write_table
from ..linalg.arrays import Array
from ..plots import draw_ranges
from .loading import Job

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Ranges(NamedTuple):
    """The ranges that a job asks for.

    Attributes:
        job: The job.
        target: Its target, with NaN in the gaps.
        cells: The rows and columns of the entries.
        lower: The lowest values, as a matrix.
        upper: The highest.
    """

    job: Job
    target: Array
    cells: Array
    lower: Array
    upper: Array

    def write(self, path: str) -> None:
        """Write the rows."""
        cells, names = tuple(self.cells.T), list(map(str, self.job.names))
        # Later digits are beyond what is known.
        values = np.column_stack([self.lower[cells], self.upper[cells]]).round(8)
        pairs = [(names[row], names[column]) for row, column in self.cells.tolist()]
        write_table(path, replace(self.job.table, values=values), pairs=pairs)

    def report(self) -> dict[str, Any]:
        """Return plain data for ``--report``."""
        names = self.job.names
        rows = [
            {"row": names[i], "column": names[j]}
            | {
                key: None if np.isnan(ends[i, j]) else float(ends[i, j])
                for key, ends in (("lowest", self.lower), ("highest", self.upper))
            }
            for i, j in self.cells.tolist()
        ]
        return {
            "format_version": REPORT_FORMAT,
            "kind": "ranges",
            "n": len(names),
            "ranges": rows,
        }

    def plot(self) -> "Figure":
        """Draw the ranges, with the target's values or else the fill."""
        values, names = self.target, list(map(str, self.job.names))
        if "entries" in self.job.options:
            return draw_ranges(
                self.lower, self.upper, self.cells, names, values, "target"
            )
        values = nearest_correlation(values, missing="ignore").matrix
        legend = "filled in, by greatest determinant"
        return draw_ranges(self.lower, self.upper, self.cells, names, values, legend)

    def __str__(self) -> str:
        widths, count = (self.upper - self.lower)[tuple(self.cells.T)], len(self.cells)
        if not count:
            return (
                "No entry is missing or marked, so there are no ranges; see --entries"
            )
        text = (
            f"Ranges of {count:,} {'entry' if count == 1 else 'entries'}, one at a time"
        )
        text += f": from {np.nanmin(widths):.4g} to {np.nanmax(widths):.4g} wide" * (
            count > 1
        )
        if none := np.count_nonzero(np.isnan(widths)):
            text += f"\nEntries that no value makes valid: {none:,}"
        return text


def find_ranges(job: Job, arguments: Namespace) -> Ranges:
    """Work out the ranges of the gaps, or of the entries that ``--entries`` marks."""
    entries, (target, labels) = (
        job.options.get("entries"),
        read_dense(job.target, missing="ignore"),
    )
    cells = marked_cells(target, entries, labels)
    check_format(arguments.output or "-", rows=len(cells))
    progress = False if arguments.quiet else None
    lower, upper = correlation_range(job.target, entries, progress=progress)
    return Ranges(job, target, cells, lower, upper)
