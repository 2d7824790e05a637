"""Observations: a column for each variable, and maybe one of dates or names."""

import re

import numpy as np

from ...cells import is_date, label_key, quote
from ...sheet import HEAD
from ...table import FileError, Table, Wanted
from ..base import Doubt, Reading, labels_or_numbers
from ..headings import LABEL_HEADINGS, columns_named
from .margins import count_prose, reading_of, starts_with_text, without_footer
from .outliers import doubt_first_rows, doubt_row_names
from .rows import Row, are_names, block, numbers_in, used_columns

_SUMMARIES = {"total", "totals", "grandtotal", "sum", "mean", "average", "stdev", "std"}
ADVICE = "; --na-values names a code for a gap, and --exclude a column to leave out"


def read_observations(rows: list[Row], wanted: Wanted) -> Reading:
    """Return one column for each variable, without the column of dates."""
    grid, used = rows[0].grid, without_footer(rows)
    sides = wanted.hints.labels or grid.sides
    start, top = (0, True) if grid.is_headed else _find_header(used, sides)
    header, body = used[start] if top else None, used[start + bool(top) :]
    if not body:
        raise FileError(f"there are no numbers in it below row {used[start].line}")
    first, *_ = columns = used_columns(used[start:])
    # R and space-aligned text have no heading over the first column.
    shift = int(
        header is not None
        and grid.separator is not None
        and (header.first, header.columns[-1] + 1) == (first, columns[-1])
        and all(len(row.values) > len(header.values) for row in body)
    )
    headings = [""] * shift + header.cells if header else []
    asked = wanted.hints.exclude
    spared = set(columns_named("--exclude", asked, headings, columns, grid.offset))
    left = first not in spared and (
        sides in ("left", "both") if sides else _has_dates(header, body, first, shift)
    )
    for row in body if left or spared else ():
        if label_key(row.label) in _SUMMARIES:
            raise FileError(
                f"{row.place(row.first)}: {quote(row.label)} is not an observation; "
                "delete the row, or leave it out with --range"
            )
    roles = {first: "names"} if left else {}
    for k in sorted(body[0].texts.keys() - {*spared, *roles}):
        if all(is_date(row.texts.get(k, "")) for row in body[:HEAD]):
            roles[k] = "dates"
    kept = [k for k in columns if k not in spared and k not in roles]
    values = numbers_in(body, kept, columns[-1] + 1, ADVICE)
    shift *= first not in kept
    table = Table(
        values,
        header.headings([k - shift for k in kept]) if header else None,
        notes=tuple(f"column {k + grid.offset + 1} {roles[k]} the rows" for k in roles),
        positions=tuple(k + grid.offset + 1 for k in kept),
    )
    names = left and not wanted.hints.labels and doubt_row_names(body[:HEAD], first)
    ends = slice(HEAD), slice(None, -HEAD, -1)
    odd = [doubt_first_rows(body[end], values[end], first not in kept) for end in ends]
    return reading_of(table, rows, used[start:], top, left, names, odd[0] or odd[1])


def _find_header(rows: list[Row], sides: str | None) -> tuple[int, bool | Doubt]:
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
    is_above_dates = _is_dated(rest[0]) and not _is_dated(first)
    if is_above_dates or label_key(first.label) in LABEL_HEADINGS:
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
            yes = "top (both, with dates)"
            return start, labels_or_numbers(f"row {first.line}", yes, "none")
    return start, False


def _is_heading(row: Row, width: int) -> bool:
    filled = len(row.columns)
    return filled >= max(width - 1, min(width, 2)) and 2 * len(row.texts) > filled


def _is_dated(row: Row) -> bool:
    return row.first in row.texts and bool(re.match(r"(\w{3} )?\d", row.label))


def _has_dates(
    header: Row | None, body: list[Row], column: int, shift: int
) -> bool | Doubt:
    if starts_with_text(body):
        # One word again and again, between numbers, is a code for a gap.
        words = {row.label for row in body if column in row.texts}
        return len(words) > 1 or all(row.first in row.texts for row in body)
    is_headed = header and not shift and header.first == column
    if header and is_headed and label_key(header.label) in LABEL_HEADINGS:
        return True
    values = block(body, [column])[:, 0]
    steady = (values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all()
    if header and not is_headed:
        if steady:
            return True
        reason = "has no heading"
    elif len(body) >= 8 and steady and (values % 1 == 0).all():
        reason = f"runs from {body[0].label} to {body[-1].label} like dates"
    else:
        return False
    yes, no = ("both", "top") if header else ("left", "none")
    no += ", or leave it out with --exclude"
    return labels_or_numbers(f"column {column + 1} {reason}, so it", yes, no)
