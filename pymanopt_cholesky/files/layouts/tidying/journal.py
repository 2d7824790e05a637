"""Journal tables: numbered columns, means beside them, and a dash on the diagonal."""

from ...cells import quote, split_number
from ...sheet import Record, Sheet, cell_at, trimmed
from ...table import FileError, Wanted
from .journal_rows import Variable, aligned, numbered_columns, variables_in
from .marks import MARKS_NOTE, RELIABILITY
from .statistics import is_descriptive


def read_journal(sheet: Sheet, wanted: Wanted) -> None:
    """Name the columns after the rows, and leave out the statistics beside them."""
    head = sheet.peek()
    if wanted.kind == "weights" and all(len(cells) <= 2 for _, cells in head):
        return  # A weight for each variable, where a row such as "1, 2" is no header.
    starts = (k for k in range(len(head) - 1) if _is_header(head[k:]))
    if (start := next(starts, None)) is None or _is_plain(head[start:], sheet):
        return
    line, header = head[start]
    rows = [record for record in trimmed(sheet.records) if record[0] >= line]
    names: dict[int, str] = {}
    lines: dict[int, int] = {}
    entries: dict[tuple[int, int], str] = {}
    used = set()
    for block in _blocks(rows):
        top = block[0][1]
        columns = numbered_columns(top, first=None)
        variables = variables_in(block[1:])
        _check_numbering(variables, columns, block[0][0], bool(names))
        if sheet.separator == " ":
            variables = aligned(variables, top, columns, wanted.kind)
        for row, number, name, cells in variables:
            names.setdefault(number, name)
            lines.setdefault(number, row)
            for extra in filter(None, cells[len(top) :]):
                raise FileError(f"row {row}: {quote(extra)} is under no heading")
            for column, position in columns.items():
                entries[number, column] = cell_at(cells, position)
                sheet.moved[lines[number], column] = row, position
        used |= {block[0][0], *(variable.line for variable in variables)}

    # A triangle without its diagonal may leave out its one empty row, and so a name.
    numbers = range(1, max(map(max, entries)) + 1)
    if len(numbers) > 1 + min(len(names), len({column for _, column in entries})):
        raise FileError(
            f"row {line} numbers {len({column for _, column in entries})} columns, but "
            f"{len(names)} variables follow: it is not square"
        )
    labels = [names.get(k, str(k)) for k in numbers]
    if len(set(labels)) < len(labels):
        labels = [f"{k} {label}" for k, label in zip(numbers, labels, strict=True)]
    note = "a table with numbered columns"
    left_out = [quote(cell) for cell in header if is_descriptive(cell)]
    for k in numbers:
        if RELIABILITY.fullmatch(cell := entries.get((k, k), "")):
            left_out.append("the reliabilities")
            cell = "" if wanted.kind == "correlation" else cell
        entries[k, k] = cell if cell.strip("-–—−") else ""
    records = [(line, ["", *labels])] + [
        (lines.get(k, line), [label, *(entries.get((k, j), "") for j in numbers)])
        for k, label in zip(numbers, labels, strict=True)
    ]
    sheet.skip_records(head[:start], "above the table")
    note += f", without {', '.join(dict.fromkeys(left_out))}" * bool(left_out)
    sheet.replace(records, note, "both")
    if others := [cells for row, cells in rows if row not in used]:
        listed = [quote(next(filter(None, cells))) for cells in others[:3]]
        more = ", ..." * (len(others) > 3)
        sheet.notes.append(f"skipped as no variables {', '.join(listed)}{more}")


def _is_header(rows: list[Record]) -> bool:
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


def _is_plain(head: list[Record], sheet: Sheet) -> bool:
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
        MARKS_NOTE not in sheet.notes
        and min(columns) == variables[0].number == 1
        and len(variables) <= len(columns)
        and all(each.name not in each.cells for each in variables)
        and sum(line <= variables[-1].line for line, _ in rows) == len(variables)
        and not any(is_descriptive(cells[0]) for _, cells in rows)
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
    if max(columns) > variables[-1].number + (min(columns) == 2):
        raise FileError(
            f"row {line} numbers its columns up to {max(columns)}, but only "
            f"{variables[-1].number} variables follow: it is not square"
        )
