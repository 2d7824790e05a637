"""Finding observations: a column for each variable, and maybe one of dates."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..cells import as_label, is_date, label_key, quote
from ..grid import Grid, Row, block, used_columns
from ..sheet import HEAD
from ..table import FileError, Table
from .common import (
    LABEL_HEADINGS,
    ambiguous,
    are_names,
    count_prose,
    starts_with_text,
    without_footer,
)

_SUMMARIES = {"total", "totals", "grandtotal", "sum", "mean", "average", "stdev", "std"}


def find_observations(grid: Grid, sides: str | None, exclude: Sequence[str]) -> Table:
    """Return one column for each variable, without the column of dates."""
    rows = without_footer(grid, grid.rows)
    start, top = _find_header(rows, sides)
    grid.skip(rows[:start], "above the table")
    header, body = rows[start] if top else None, rows[start + top :]
    if not body:
        raise FileError(f"there are no numbers in it below row {rows[start].line}")
    columns = used_columns(rows[start:])
    # R and space-aligned text have no heading over the first column.
    shift = int(
        header is not None
        and grid.separator is not None
        and header.first == columns[0]
        and header.columns[-1] + 1 == columns[-1]
        and all(len(row.values) > len(header.values) for row in body)
    )
    # With the corner missing, a heading stands one cell before its column.
    cells = enumerate(header.cells, shift) if header else ()
    headings = {column: as_label(cell) for column, cell in cells if cell}
    numbers = {column: str(column + grid.sheet.offset + 1) for column in columns}
    spared = excluded(exclude, headings, numbers)
    if columns[0] in spared:
        left = False
    elif sides:
        left = sides in ("left", "both")
    else:
        left = _has_dates(header, body, columns[0], shift)
    if left:
        grid.sheet.notes.append(f"column {numbers[columns[0]]} names the rows")
    for row in body if left or spared else ():
        if label_key(row.label) in _SUMMARIES:
            raise FileError(
                f"{grid.place(row, row.first)}: {quote(row.label)} is not an "
                "observation; delete the row, or leave it out with --range"
            )
    for column in body[0].texts:
        texts = [row.texts.get(column, "") for row in body[:HEAD]]
        if column not in {*spared, columns[0]} and all(map(is_date, texts)):
            grid.sheet.notes.append(f"column {numbers[column]} dates the rows")
            spared.add(column)
    width, shift = columns[-1] + 1, shift and (left or columns[0] in spared)
    if not (columns := [k for k in columns[left:] if k not in spared]):
        raise FileError(f"there are no numbers in it from row {body[0].line} on")
    advice = "; --na-values names a code for a gap, and --exclude a column to leave out"
    grid.check_numbers(body, columns[0], spared, advice)
    grid.check_lengths(body, width)
    labels = None
    if header is not None:
        labels = grid.labels_of(header, [k - shift for k in columns])
    return Table(
        block(body, columns), labels, positions=tuple(int(numbers[k]) for k in columns)
    )


def excluded(
    exclude: Sequence[str], headings: Mapping[int, str], numbers: Mapping[int, str]
) -> set[int]:
    """Return the columns that the user has named, or failing that, numbered."""
    columns: set[int] = set()
    for name in map(as_label, exclude):
        found = (
            [k for k, heading in headings.items() if heading == name]
            or [k for k, each in headings.items() if label_key(each) == label_key(name)]
            or [k for k, number in numbers.items() if number == name]
        )
        if not found:
            known = list((headings or numbers).values())
            listed = ", ".join(map(quote, known[:8])) + ", ..." * (len(known) > 8)
            raise FileError(
                f"--exclude names {quote(name)}, but the columns are {listed}"
            )
        columns.update(found)
    return columns


def _find_header(rows: list[Row], sides: str | None) -> tuple[int, bool]:
    """Return the first row of a table of observations, and whether it is a header."""
    start = count_prose(rows)
    width = len(used_columns(rows[start:]))
    wide = [k for k in range(start) if _is_heading(rows[k], width)]
    if wide and sides not in ("none", "left"):
        # With a row of units under the names, start at the names: the units are then
        # refused as numbers, where they would be taken for labels.
        return max(wide, key=lambda k: len(set(rows[k].cells) - {""})), True
    # The first observations may have gaps that make them as short as a title.
    while start and rows[start - 1].numbers and rows[start].first in rows[start].texts:
        start -= 1
    if sides:
        return start, sides in ("top", "both")
    first, rest = rows[start], rows[start + 1 : HEAD]
    if not rest:
        return start, False
    column = min(row.first for row in rest)
    others = [k for k in first.columns if k > column]
    if label_key(first.label) in LABEL_HEADINGS:
        return start, True
    if _is_dated(rest[0]) and not _is_dated(first):
        return start, True
    # Numbers that name a column, such as tenors, are whole or in quarters.
    numbers = first.values[~np.isnan(first.values)]
    if _is_dated(first) or np.any(numbers % 0.25):
        return start, False
    if 2 * sum(k in first.texts for k in others) >= max(len(others), 1):
        return start, True
    if are_names(numbers):
        if first.first > column and len(others) == width - 1:
            return start, True
        counts = numbers.tolist() in (list(range(width)), list(range(1, width + 1)))
        if counts or any(np.any(np.nan_to_num(row.values) % 0.25) for row in rest):
            raise ambiguous(f"row {first.line}", "top (both, with dates)", "none")
    return start, False


def _is_heading(row: Row, width: int) -> bool:
    filled = len(row.columns)
    return filled >= max(width - 1, min(width, 2)) and 2 * len(row.texts) > filled


def _is_dated(row: Row) -> bool:
    return row.first in row.texts and bool(re.match(r"(\w{3} )?\d", row.label))


def _has_dates(header: Row | None, body: list[Row], column: int, shift: int) -> bool:
    if starts_with_text(body):
        # One word again and again, between numbers, is a code for a gap.
        words = {row.label for row in body if column in row.texts}
        return len(words) > 1 or all(row.first in row.texts for row in body)
    named = header and not shift and header.first == column
    if header and named and label_key(header.label) in LABEL_HEADINGS:
        return True
    values = block(body, [column])[:, 0]
    steady = (values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all()
    if header and (shift or header.first > column):
        if steady:
            return True
        reason = "has no heading"
    elif len(body) >= 8 and steady and (values % 1 == 0).all():
        reason = f"runs from {body[0].label} to {body[-1].label} like dates"
    else:
        return False
    raise ambiguous(
        f"column {column + 1} {reason}, so it",
        "both" if header else "left",
        "top" if header else "none",
        ", or leave it out with --exclude",
    )
