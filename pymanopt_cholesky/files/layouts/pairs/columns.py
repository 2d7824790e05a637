"""The columns of a list of pairs, and the flag ``--columns`` that names them."""

import shlex
from statistics import mode
from typing import NamedTuple

from ...cells import as_label, is_name, is_numeric, label_key, quote
from ...grid import Grid
from ...sheet import cell_at
from ...table import FileError, Wanted
from ..base import Doubt
from ..headings import columns_named
from ..mirror import find_mirrored
from .headings import head_names, is_foreign


class Columns(NamedTuple):
    """Where a list of pairs starts, and what its columns hold.

    Attributes:
        start: The position of its first pair among the rows that are not empty.
        picked: The columns of the two names and, unless it just marks pairs, the value.
        header: The heading of each column, or nothing.
        width: The number of columns.
    """

    start: int
    picked: list[int]
    header: list[str]
    width: int


def given_columns(grid: Grid, wanted: Wanted) -> Columns | None:
    """Return the columns that the user has named, by heading or by number."""
    names = wanted.hints.columns
    if not (rows := [cells for _, cells in grid.head]):
        return None
    keys = {label_key(as_label(name)) for name in names if not name.isdecimal()}
    width = mode(map(len, reversed(rows)))

    def merit(row: list[str]) -> tuple[int, bool]:
        """Prefer the row with most of the headings, and then any to a title."""
        return len(keys & {*map(label_key, row)}), 0 <= width - len(row) <= (width > 3)

    top = rows.index(max(rows, key=merit))
    # R has no heading over the names of its rows, which are all different.
    firsts = [row[0] for row in rows[top + 1 :]]
    is_shifted = len(rows[top]) == width - 1 and len(set(firsts)) == len(firsts)
    header = [""] * is_shifted + rows[top]
    width, headings = max(len(header), width), header if keys else []
    picked = columns_named("--columns", names, headings, range(width), grid.offset)
    if not len(picked) == len(set(picked)) == len(names):
        raise FileError("--columns must name a different column each; numbers will do")
    below = {cell_at(row, k) for row in rows[top + 1 :] for k in picked[:2]}
    is_new = below.isdisjoint(cell_at(header, k) for k in picked[:2])
    if keys or (is_new and picked[2:] and is_name(cell_at(header, picked[2]))):
        return Columns(top + 1, picked, header, width)
    return Columns(top, picked, [], width)


def doubt_header(grid: Grid, columns: Columns, wanted: Wanted) -> list[Doubt]:
    """Doubt a header that may be a pair, or that names other values than are wanted."""
    if wanted.hints.columns or not columns.header:
        return []
    first, second, *value = names = [cell_at(columns.header, k) for k in columns.picked]
    if len({*names} - {""}) < len(names) or "," in "".join(names):
        names = [str(k + grid.offset + 1) for k in columns.picked]
    flag = flag_for(wanted, shlex.quote(",".join(names)))
    if value and is_foreign(value[0], wanted):
        role = f"--{wanted.hints.role}" if wanted.hints.role else f"a {wanted.kind}"
        fault = f"its values are headed {quote(value[0])}, which does not suit {role}"
        return [Doubt(f"{fault}; if they are the right ones, add {flag}")]
    (line, _), (_, pair) = grid.head[columns.start - 1 : columns.start + 1]
    # These could be values as well as headings; pandas heads a column with 0.
    is_sure = value not in ([], [""], ["0"], ["x"]) or is_numeric(
        pair[columns.picked[1]]
    )
    if is_sure or grid.is_headed or head_names(first, second, wanted):
        return []
    fault = f"row {line}: {quote(first)} and {quote(second)} are no variables"
    cure = f"mend them or, if they are headings, add {flag}"
    return [Doubt(f"{fault}; {cure}", is_even=not value)]


def flag_for(wanted: Wanted, columns: str = "FIRST,SECOND,VALUE") -> str:
    """Return ``--columns`` as it would be typed for this file."""
    return f"--columns {wanted.hints.role and wanted.hints.role + '='}{columns}"


def advice_for_lists(grid: Grid, wanted: Wanted) -> str:
    """Return the end of a refusal, for what is more like a list than a matrix."""
    rows = [cells for _, cells in grid.head[1:] if len(cells) > 2]
    is_wordy = 2 * sum(sum(map(is_name, row[:200])) > 1 for row in rows) > len(rows)
    width = max(map(len, rows), default=0)
    is_possible = is_wordy or len(rows) > width or len(rows) < width == 3
    advice = f"; if it lists pairs, add {flag_for(wanted)}"
    return advice if is_possible and find_mirrored(grid) is None else ""
