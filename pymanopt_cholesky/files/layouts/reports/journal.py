"""Journal tables: numbered columns, means beside them, and a dash on the diagonal."""

from collections.abc import Sequence

from ...cells import is_numeric, quote, quote_some, split_number
from ...grid import Grid
from ...sheet import Record, trimmed
from ...table import FileError, Wanted
from ..base import Reading
from ..headings import is_descriptive
from ..tidying.marks import RELIABILITY
from .entries import Part, assemble
from .journal_rows import Variable, aligned, numbered_columns, variables_in


def read_journal(grid: Grid, wanted: Wanted) -> Reading | None:
    """Name the columns after the rows, and leave out the statistics beside them."""
    head = grid.head
    if wanted.kind == "weights" and all(len(cells) <= 2 for _, cells in head):
        return None  # A weight for each variable, where "1, 2" is no header.
    starts = (k for k in range(len(head) - 1) if _is_header(head[k:]))
    if (start := next(starts, None)) is None or _is_plain(head[start:], grid):
        return None
    line, header = head[start]
    names, parts = dict[int, str](), list[Part]()
    left_out = [cell for cell in header if is_descriptive(cell)]
    records = [record for record in trimmed(grid.records()) if record[0] >= line]
    for (top_line, top), *rows in _blocks(records):
        columns, variables = numbered_columns(top, first=None), variables_in(rows)
        _check_numbering(variables, columns, top_line, bool(names))
        if grid.separator == " ":
            variables = aligned(variables, top, columns, wanted.kind)
        for row, number, name, cells in variables:
            for extra in filter(None, cells[len(top) :]):
                raise FileError(f"row {row}: {quote(extra)} is under no heading")
            names.setdefault(number, name)
            parts.append(((row, cells), number, columns))
        used = {variable.line for variable in variables}
        left_out += [next(filter(None, cells)) for k, cells in rows if k not in used]

    # A triangle without its diagonal may leave out its one empty row, and so a name.
    headed = {number for *_, columns in parts for number in columns}
    n = max(*names, *headed)
    if n > 1 + min(len(names), len(headed)) or (n not in names and 1 in headed):
        raise FileError(
            f"row {line} numbers {len(headed)} columns, but {len(names)} variables "
            "follow: it is not square"
        )
    labels = {k: names.get(k, str(k)) for k in range(1, n + 1)}
    if len(set(labels.values())) < n:
        labels = {k: f"{k} {label}" for k, label in labels.items()}
    note = "a table with numbered columns"
    note += f"; left out {quote_some(left_out, 5)}" * bool(left_out)
    return Reading(assemble(grid, wanted, labels, parts), line, layout=note)


def _is_header(rows: Sequence[Record]) -> bool:
    """Say whether the first row numbers columns: several, or one for two variables."""
    (_, header), *below = rows
    if (count := len(numbered_columns(header))) != 1:
        return count > 1
    own = [c for _, c in below if split_number(c[0])[0] and ". " in c[0]]
    fits = all(len(cells) <= len(header) for cells in own)
    return fits and len(own) == 2 and own[0] is below[0][1]


def _blocks(rows: list[Record]) -> list[list[Record]]:
    """Cut the rows where a header goes on with the next numbers."""
    blocks = [[rows[0]]]
    last = max(numbered_columns(rows[0][1]))
    for line, cells in rows[1:]:
        is_alike = cells[0] == rows[0][1][0]
        if is_alike and (columns := numbered_columns(cells, first=(last + 1,))):
            blocks.append([])
            last = max(columns)
        blocks[-1].append((line, cells))
    return blocks


def _is_plain(head: Sequence[Record], grid: Grid) -> bool:
    """Say whether a table needs no help, or is no journal's; it keeps its labels."""
    (_, header), *rows = head
    columns, variables = numbered_columns(header), variables_in(rows)
    if len(variables) < 2 or any(each.name in header[1:] for each in variables):
        return True
    bare = [header[position] for position in columns.values()] == [*map(str, columns)]
    if not bare or any(map(is_descriptive, header[1:])):
        return False
    if all(each.cells[0] == each.name for each in variables):
        return len(variables) != len(columns) + 1 or len(variables[0].cells) > 2
    return (
        not grid.has_marks
        and min(columns) == variables[0].number == 1
        and len(variables) <= len(columns)
        and all(each.name not in each.cells for each in variables)
        and sum(line <= variables[-1].line for line, _ in rows) == len(variables)
        and not any(is_descriptive(cells[0]) for _, cells in rows)
        and any(map(is_numeric, variables[-1].cells[1:]))
        and not any(map(RELIABILITY.fullmatch, variables[0].cells))
    )


def _check_numbering(
    variables: list[Variable], columns: dict[int, int], line: int, is_continued: bool
) -> None:
    if not variables:
        raise FileError(f"there are no variables below row {line}")
    # Only a row that would be empty may be missing.
    first = variables[0].number
    is_lower = min(columns) == 1 and variables[-1].number == max(columns) + 1
    first = first if is_continued or (first == 2 and is_lower) else 1
    for expected, variable in enumerate(variables, first):
        if variable.number != expected:
            raise FileError(
                f"row {variable.line}: expected variable number {expected}, found "
                f"{quote(variable.name)}; mend it, or pick the table with --range"
            )
