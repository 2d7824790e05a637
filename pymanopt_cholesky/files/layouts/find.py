"""From a sheet of cells to the table in it: tidy it, and pick the layout."""

from dataclasses import replace
from itertools import islice

from ..cells import is_name
from ..grid import Grid, collect
from ..sheet import HEAD, Record, Sheet, cell_at
from ..table import Style, Table, Wanted
from .observations import find_observations
from .pairs import find_pairs
from .rectangular import find_rows, find_vector
from .square import find_square
from .tidying.blocks import has_entries
from .tidying.journal import read_journal
from .tidying.label_columns import join_label_columns, move_last_labels
from .tidying.marks import drop_marks, drop_reliabilities, drop_rules
from .tidying.stacked import unstack
from .tidying.triangle import complete_triangle

# Each rearranges a sheet that it recognises into a plain table, and leaves the rest.
_TIDIERS = (
    move_last_labels,
    read_journal,
    complete_triangle,
    unstack,
    join_label_columns,
)


def lay_out(sheet: Sheet, wanted: Wanted) -> Table:
    """Return the table in a sheet, with the notes on how it was found."""
    drop_rules(sheet)
    table = None
    if wanted.kind != "observations":
        drop_marks(sheet, wanted)
        drop_reliabilities(sheet, wanted)
    # To say where the labels are is to say that the table is a plain one.
    is_square = wanted.kind not in ("observations", "factor")
    if is_square and not wanted.hints.labels and not _is_mirrored(sheet.peek()):
        table = find_pairs(sheet, wanted)
        for tidy in _TIDIERS if table is None else ():
            tidy(sheet, wanted)
    if table is None:
        numbers = sheet.numbers(wanted)
        table = _find_plain(collect(sheet, numbers, wanted), wanted)
        table = replace(table, style=Style(decimal=numbers.decimal))

    decimal, separator = table.style.decimal, sheet.separator
    if separator is None:
        style = Style(marked=True)
    elif separator == " " and sheet.is_tidied:
        style = Style("," if decimal == "." else ";", decimal)
    else:
        style = Style(separator, decimal)
    return replace(table, style=style, notes=tuple(sheet.notes))


def _is_mirrored(head: list[Record]) -> bool:
    """Say whether all rows of numbers are labelled just as their one header is."""
    rows = [list(islice(filter(None, cells), HEAD + 1)) for _, cells in head]
    filled = [k for k, row in enumerate(rows) if has_entries(row, 1)]
    # A title may hold one number.
    first = next((k for k in filled if has_entries(rows[k], 2)), len(rows))
    for start, header in enumerate(rows[: min(first + 1, max(filled, default=0))]):
        for names in (header, header[1:]):
            body = rows[start + 1 : start + 1 + len(names)]
            if (
                len(names) > 1
                and start + len(names) >= filled[-1]
                and [row[0] for row in body] == names[: HEAD - 1 - start]
            ):
                ends = (cells[-1] for _, cells in head[start + 1 :] if len(cells) > 1)
                seconds = (cell_at(row, 1) for row in body)
                return not all(map(is_name, seconds)) and not all(map(is_name, ends))
    return False


def _find_plain(grid: Grid, wanted: Wanted) -> Table:
    kind, variables = wanted.kind, wanted.variables
    sides = wanted.hints.labels or grid.sheet.sides
    if kind == "observations":
        return find_observations(grid, sides, wanted.hints.exclude)
    if variables is None:
        return find_square(grid, kind, sides, None)
    if kind == "factor":
        return find_rows(grid, variables)
    vector = find_vector(grid, variables) if kind == "weights" else None
    return vector or find_square(grid, kind, sides, len(variables))
