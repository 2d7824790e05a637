"""The one place that tries the layouts on a grid, and judges what they find.

A layout is a pure function of a grid and of what is wanted. It returns a reading, or
``None`` if the grid is not of its kind, and raises if the grid is so but is faulty.
"""

from collections.abc import Iterator
from dataclasses import replace

from ..cells import find_decimal, is_numeric, quote
from ..grid import Grid
from ..sheet import Record
from ..table import FileError, Style, Table, Wanted
from .base import Reading
from .headings import is_auxiliary
from .mirror import is_plain
from .pairs.columns import advice_for_lists
from .pairs.listing import read_pairs
from .plain.observations import read_observations
from .plain.rectangular import read_factor, read_vector
from .plain.rows import collect
from .plain.square import read_square
from .reports.journal import read_journal
from .reports.stacked import read_stacked
from .tidying.label_columns import with_labels_first, with_labels_joined
from .tidying.marks import without_marks, without_reliabilities, without_rules


def lay_out(grid: Grid, wanted: Wanted, *notes: str) -> Table:
    """Return the table in a grid, with the format's ``notes`` and the layout's.

    A reading is refused if another is as likely. A less likely one gets a warning, as
    does a row of numbers that is set aside.
    """
    grid, tidied = _tidied(grid, wanted)
    table, start, footer, doubts, layout = _read(grid, wanted)
    for doubt in doubts:
        if doubt.is_even:
            raise FileError(doubt.text)
    titles = [record for record in grid.head if record[0] < start]
    warnings = (*(doubt.text for doubt in doubts), *_lost([*titles, *footer], table))
    notes += tidied
    for where, rows in (("above", titles), ("below", footer)):
        if rows:
            lines = f"rows {rows[0][0]} to" if rows[1:] else "row"
            label = quote(next(filter(None, rows[0][1])))
            notes += (f"skipped {lines} {rows[-1][0]} {where} the table ({label})",)
    style, decimal = Style(marked=True), grid.decimal or "."
    if grid.separator == " " and layout:
        style = Style("," if decimal == "." else ";", decimal)
    elif grid.separator:
        style = Style(grid.separator, decimal)
    notes = tuple(filter(None, (*notes, layout, *table.notes)))
    return replace(table, style=style, notes=notes, warnings=warnings)


def _tidied(grid: Grid, wanted: Wanted) -> tuple[Grid, tuple[str, ...]]:
    """Return the grid without its decoration and with its decimal mark, and notes."""
    grid, decimal = without_rules(grid), wanted.hints.decimal
    if wanted.kind != "observations":
        grid = without_marks(grid, wanted)
    notes = ("significance marks ignored",) * grid.has_marks
    if wanted.kind == "correlation" and (bare := without_reliabilities(grid)):
        grid, notes = bare, (*notes, "took the bracketed diagonal for reliabilities")
    if grid.separator and not decimal:
        cells = (cell for _, row in grid.head for cell in row[:200])
        decimal = find_decimal(cells, wanted.kind, grid.separator)
    return replace(grid, decimal=decimal), notes


def _read(grid: Grid, wanted: Wanted) -> Reading:
    """Try the layouts, from the one that asks most of a grid to the plain table."""
    # To say where the labels are is to say that the table is a plain one.
    is_told = wanted.hints.labels or wanted.kind in ("observations", "factor")
    if is_told or is_plain(grid):
        return _read_plain(grid, wanted)
    if reading := read_pairs(grid, wanted):
        return reading
    (turned, moved), joined = with_labels_first(grid), ""
    if not is_plain(turned):
        reading = read_journal(turned, wanted) or read_stacked(turned, wanted)
    if reading is None:
        turned, joined = with_labels_joined(turned, wanted)
        try:
            reading = _read_plain(turned, wanted)
        except FileError as error:
            raise FileError(f"{error}{advice_for_lists(grid, wanted)}") from None
    layouts = filter(None, (moved, joined, reading.layout))
    return reading._replace(layout="; ".join(layouts))


def _read_plain(grid: Grid, wanted: Wanted) -> Reading:
    rows, blank_lines = collect(grid, wanted)
    if wanted.kind == "observations":
        return read_observations(rows, wanted)
    if wanted.kind == "factor" and wanted.variables is not None:
        return read_factor(rows, wanted.variables)
    return read_vector(rows, wanted) or read_square(rows, blank_lines, wanted)


def _lost(skipped: list[Record], table: Table) -> Iterator[str]:
    """Warn of the first skipped row that has more numbers than a title or a note."""
    if skipped and table.values.shape == (1, 1):
        yield "found one variable, and skipped other rows; see --labels and --range"
    for line, row in skipped:
        cells = list(filter(None, row))
        if 2 * sum(map(is_auxiliary, cells)) > len(cells) > 1:
            return  # This heads a table of means or counts, which is no part of ours.
        numbers = list(filter(is_numeric, cells))
        # Two whole numbers may be a date, or a span of years.
        if len(numbers) >= max(2 + all(map(str.isdecimal, numbers)), len(cells) - 2):
            yield f"row {line} holds numbers, but was skipped; see --range"
            return
