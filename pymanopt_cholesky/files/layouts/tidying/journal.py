"""Journal tables: numbered columns, means beside them, and a dash on the diagonal."""

import re
from itertools import takewhile
from typing import NamedTuple

from ...cells import is_name, is_value, quote, split_number
from ...sheet import Record, Sheet, cell_at, trimmed
from ...table import FileError, Wanted
from .statistics import is_auxiliary, is_descriptive

_NUMBER = re.compile(r"[(\[]?(\d{1,4})[.)\]]?")
_RELIABILITY = re.compile(r"[(\[]\d*[.,]\d+[)\]]")


class _Variable(NamedTuple):
    line: int
    number: int | None
    name: str
    cells: list[str]


def read_journal(sheet: Sheet, wanted: Wanted) -> None:
    """Name the columns after the rows, and leave out the statistics beside them."""
    head = sheet.peek()
    start = next((k for k, (_, cells) in enumerate(head[:-1]) if _columns(cells)), None)
    if start is None:
        return
    line, header = head[start]
    columns = _columns(header)
    sample = _variables(head[start + 1 :], sheet.separator)
    if len(sample) < 2 or _is_plain(header, columns, sample, head[start + 1 :], sheet):
        return
    rows = [record for record in trimmed(sheet.records) if record[0] > line]
    variables = _variables(rows, sheet.separator)
    _check_numbering(variables, columns, line)
    n, names = len(variables), [variable.name for variable in variables]
    if len(set(names)) < n:
        names = [f"{k + 1} {name}" for k, name in enumerate(names)]

    is_upper = len(variables[0].cells) > len(variables[-1].cells)
    records, reliabilities = [(line, ["", *names])], False
    for k, variable in enumerate(variables):
        cells, entries = variable.cells, [""] * n
        if sheet.separator == " ":
            cells = _aligned(cells, header, columns, is_upper)
        for number, position in columns.items():
            entries[number - 1] = cell_at(cells, position)
            sheet.moved[variable.line, number] = variable.line, position
        if _RELIABILITY.fullmatch(entries[k]) and wanted.kind == "correlation":
            entries[k], reliabilities = "", True
        elif entries[k] and not entries[k].strip("-–—−"):
            entries[k] = ""
        for extra in filter(None, cells[len(header) :]):
            raise FileError(f"row {variable.line}: {quote(extra)} is under no heading")
        records.append((variable.line, [names[k], *entries]))

    sheet.skip_records(head[:start], "above the table")
    note = "a table with numbered columns"
    if left_out := [cell for cell in header if is_descriptive(cell)]:
        note += f", without {', '.join(map(quote, left_out))}"
    note += " and the bracketed numbers on its diagonal" * reliabilities
    sheet.replace(records, note, "both")
    if len(rows) > n:
        sheet.notes.append(
            f"skipped {len(rows) - n} of its rows, which are no variables"
        )


def _columns(cells: list[str]) -> dict[int, int]:
    """Return the position of each numbered column, if a row is such a header."""
    matches = [(_NUMBER.fullmatch(cell), k) for k, cell in enumerate(cells[:3000])]
    found = [(int(match[1]), k) for match, k in matches if match]
    numbers = [number for number, _ in found]
    if len(found) < 2 or numbers != [*range(numbers[0], numbers[0] + len(found))]:
        return {}
    after = (cell for cell in cells[found[0][1] :] if not _NUMBER.fullmatch(cell))
    before = [cell for cell in cells[: found[0][1]] if cell]
    fits = all(map(is_name, before)) and all(map(is_descriptive, filter(None, after)))
    # Two headings may stand over the rows' numbers and names, and in text, two words.
    fits = fits and sum(not is_descriptive(cell) for cell in before) <= 3
    fits = fits and len({cells[k].strip("0123456789")[:1] for _, k in found}) == 1
    return dict(found) if fits and numbers[0] in (1, 2) else {}


def _variables(rows: list[Record], separator: str | None) -> list[_Variable]:
    """Return the rows that name a variable: if some are numbered, those."""
    found = []
    for line, cells in rows:
        first = next(k for k, cell in enumerate(cells) if cell)
        number, name = split_number(cells[first])
        match = _NUMBER.fullmatch(cells[first])
        if match and is_name(cell_at(cells, first + 1)):
            number, name = int(match[1]), cells[first + 1]
        if separator == " ":
            name = " ".join(takewhile(is_name, cells[first + bool(match) :])) or name
        if is_name(name):
            found.append(_Variable(line, number, name, cells))

    def counts(variable: _Variable) -> bool:
        """A row with no number is a note, a subheading or a statistic, or at fault."""
        has_entries = any(cell and is_value(cell) for cell in variable.cells[1:])
        is_note = sum(map(is_name, variable.cells)) > 3 or variable.name[0] in "*†"
        is_note |= bool(re.match(r"(Notes?|Source)\b", variable.name))
        return has_entries and not is_note and not is_auxiliary(variable.name)

    if [each.number for each in found if each.number][:2] != [1, 2]:
        return [
            each._replace(number=None, name=each.cells[0]) if each.number else each
            for each in found
            if counts(each)
        ]
    return [each for each in found if each.number or counts(each)]


def _is_plain(
    header: list[str],
    columns: dict[int, int],
    variables: list[_Variable],
    rows: list[Record],
    sheet: Sheet,
) -> bool:
    """Say whether a table needs no help, or is no journal's; it keeps its labels."""
    bare = [header[position] for position in columns.values()] == [*map(str, columns)]
    if not bare or any(map(is_descriptive, header[1:])):
        return False
    if variables[0].number is None:
        return True
    last = variables[-1].line
    return (
        not sheet.notes.count("significance marks ignored")
        and min(columns) == 1
        and len(variables) <= len(columns)
        and all(each.name not in each.cells for each in variables)
        and sum(line <= last for line, _ in rows) == len(variables)
        and not any(is_descriptive(cells[0]) for _, cells in rows)
        and not any(map(_RELIABILITY.fullmatch, variables[0].cells))
    )


def _check_numbering(
    variables: list[_Variable], columns: dict[int, int], line: int
) -> None:
    for expected, variable in enumerate(variables, 1):
        if variables[0].number and variable.number != expected:
            raise FileError(
                f"row {variable.line}: expected variable number {expected}, found "
                f"{quote(variable.name)}; mend it, or pick the table with --range"
            )
    # A triangle without its diagonal leaves one column empty, which is often left out.
    spare = len(variables) - max(columns)
    if spare not in (0, 1):
        raise FileError(
            f"row {line} numbers its columns up to {max(columns)}, but "
            f"{len(variables)} variables follow: it is not square"
        )


def _aligned(
    cells: list[str], header: list[str], columns: dict[int, int], is_upper: bool
) -> list[str]:
    """Put the words of a line under their headings, where blanks leave no trace."""
    label = 1 + max(k for k, cell in enumerate(cells) if is_name(cell))
    first, last = min(columns.values()), max(columns.values())
    before, after = sum(map(is_descriptive, header[:first])), len(header) - last - 1
    entries = cells[label + before : len(cells) - after]
    blanks = [""] * (len(columns) - len(entries))
    return [""] * first + (blanks + entries if is_upper else entries + blanks)
