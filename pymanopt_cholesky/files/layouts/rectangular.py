"""Finding tables that are not square: observations, factors and vectors."""

import re
from collections.abc import Sequence

import numpy as np

from ..cells import label_key, quote
from ..grid import HEAD, Grid, Row, block, used_columns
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


def find_observations(grid: Grid, sides: str | None) -> Table:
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
    if sides:
        left = sides in ("left", "both")
    else:
        left = _has_dates(header, body, columns[0], shift)
    if left:
        grid.notes.append(f"column {columns[0] + grid.offset + 1} names the rows")
        columns = columns[1:]
        for row in body:
            if label_key(row.label) in _SUMMARIES:
                raise FileError(
                    f"{grid.place(row, row.first)}: {quote(row.label)} is not an "
                    "observation; delete the row, or leave it out with --range"
                )
    if not columns:
        raise FileError(f"there are no numbers in it from row {body[0].line} on")
    grid.check_numbers(body, columns[0])
    grid.check_lengths(body, columns[-1] + 1)
    labels = None
    if header is not None:
        labels = grid.labels_of(header, [k - (shift and left) for k in columns])
    return Table(block(body, columns), labels)


def find_rows(grid: Grid, variables: Sequence[str]) -> Table:
    """Return a table with one row for each variable, such as a factor."""
    rows = without_footer(grid, grid.rows)
    start = max(len(rows) - len(variables), 0)
    above, body = rows[:start], rows[start:]
    known = set(variables)
    left = starts_with_text(body) or (
        len(body[0].columns) > 1 and {row.label for row in body} == known
    )
    # pandas numbers the columns of a frame that has no names.
    numbered = left and above and above[-1].label == "0"
    titles = above[:-1] if numbered else above
    if len(body) < len(variables) or any(
        not row.is_prose or (row.numbers and row.label in known) for row in titles
    ):
        found = sum(bool(row.numbers) for row in rows)
        raise FileError(
            f"expected a row for each of the {len(variables)} variables, found {found}"
        )
    grid.skip(above[:-1], "above the table")
    columns = used_columns(body)
    labels = grid.labels_in(body, columns[0]) if left else None
    if not (columns := columns[left:]):
        raise FileError(f"there are no numbers in it from row {body[0].line} on")
    grid.check_numbers(body, columns[0])
    grid.check_lengths(body, columns[-1] + 1)
    return Table(block(body, columns), labels)


def find_vector(grid: Grid, variables: Sequence[str]) -> Table | None:
    """Return one number for each variable, or ``None`` if the grid is no vector."""
    n = len(variables)
    rows = [row for row in grid.rows if row.numbers]
    if not rows:
        return None
    width = len(used_columns(rows))
    if width == 1 or (
        width == 2 and len(rows) > 1 and (n > 2 or starts_with_text(rows))
    ):
        table = find_rows(grid, variables)
        if table.values.shape[1] != 1:
            raise FileError(
                "expected one weight for each variable, found two columns of numbers; "
                "if they have decimal commas, add --separator ';'"
            )
        return Table(table.values[:, 0], table.labels)
    if len(rows) > min(2, n - 1) or len(grid.rows) >= HEAD:
        return None
    *above, row = without_footer(grid, grid.rows)
    columns = row.columns[row.first in row.texts :]
    grid.check_numbers([row], row.first + 1)
    labels = None
    if above and (len(rows) == 2 or len(above[-1].columns) >= len(columns)):
        header = above.pop()
        labels = grid.labels_of(header, columns)
        if not header.texts and set(labels) != set(variables):
            return None
    grid.skip(above, "above the table")
    return Table(row.values[columns], labels)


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
        return True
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
    )
