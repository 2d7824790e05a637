"""What decorates a printed table: rules between its rows, and marks on its numbers."""

import re
from collections.abc import Iterable, Iterator

from ...cells import is_name, is_numeric
from ...sheet import Record, Sheet, cell_at
from ...table import Wanted

MARKS_NOTE = "significance marks ignored"
RELIABILITY = re.compile(r"[(\[]0?[.,]\d+[)\]]")

# A line of dashes, or the types under the headings of an R tibble.
_RULE = re.compile(r"[-=_─━═]{4,}|<(dbl|chr|fct|int|lgl)>")
_STARS = "*†‡⁎∗⋆"
_NUMBER = r"[-+−–]?\d*[.,]?\d+%?|[-+−–]?\d*[.,]\d+[eE][-+]\d+"
_DECIMAL = r"[-+−–]?\d*[.,]\d+"
_STARRED = re.compile(rf"({_NUMBER}|) ?[{_STARS}ᵃᵇᶜ]+(?:,? ?[a-d])?")
# A p-value, count or interval, in brackets or on the next line of the cell.
_ANNOTATED = re.compile(
    rf"({_DECIMAL}|1)[{_STARS}]*(?: *\n[-\d\s.,<=()\[\]]+"
    r"| *[(\[][-−\d\s.,;<=>pnN*]+[)\]])"
    rf"[{_STARS}]*"
)
# SPSS's footnotes. These could be labels, so they need stars or p-values beside them.
_LETTERED = re.compile(rf"({_DECIMAL}|[.,])(?:[a-d]| ?n\.?s\.?|\+)")


def drop_rules(sheet: Sheet) -> None:
    """Leave out the rows that are only drawn lines, if the first rows have any."""
    if any(_is_rule(cells) for _, cells in sheet.peek()):
        sheet.records = (each for each in sheet.records if not _is_rule(each[1]))


def drop_marks(sheet: Sheet, wanted: Wanted) -> None:
    """Take stars and footnotes off the numbers, if the first rows have any."""
    cells = [cell for _, row in sheet.peek() for cell in row[:200]]
    patterns = [_STARRED, _ANNOTATED]
    is_marked = any(_bare(cell, patterns) not in (cell, "") for cell in cells)
    is_marked |= sum(not cell.strip(_STARS) for cell in cells if cell) > 1
    if is_marked or any(cell.startswith("Sig.") for cell in cells):
        decimal = None if sheet.separator else wanted.hints.decimal or "."
        sheet.records = _unmarked(
            sheet, sheet.records, [*patterns, _LETTERED], decimal, _labels(sheet.peek())
        )


def drop_reliabilities(sheet: Sheet, wanted: Wanted) -> None:
    """Put 1 for the bracketed numbers that stand where each variable meets itself."""
    head = [cells for _, cells in sheet.peek()]
    for header, row in zip(head, head[1:], strict=False):
        if wanted.kind == "correlation" and row[0] in header and len(header) > 1:
            shift = int(sheet.separator == " " and header[0] == row[0])
            places = {name: k + shift for k, name in enumerate(header) if name}
            own = [
                cell_at(cells, places[cells[0]])
                for cells in head
                if cells[0] in places and cells is not header
            ]
            if len(own) > 1 and all(map(RELIABILITY.fullmatch, own)):
                sheet.records = (_with_unit(each, places) for each in sheet.records)
                sheet.notes.append("took the bracketed diagonal for reliabilities")
            return


def _with_unit(record: Record, places: dict[str, int]) -> Record:
    line, cells = record
    own = places.get(cell_at(cells, 0).strip(), len(cells))
    if RELIABILITY.fullmatch(cell_at(cells, own).strip()):
        cells = [*cells[:own], "1", *cells[own + 1 :]]
    return line, cells


def _labels(head: list[Record]) -> set[str]:
    """Return the headings that come back as row labels, as the ratings 3* and 4* do."""
    firsts = {cells[0] for _, cells in head}
    for _, (corner, *names) in head:
        if names and (is_name(corner) or not corner) and firsts.issuperset(names):
            return set(names)
    return set()


def _is_rule(cells: list[str]) -> bool:
    filled = [cell for cell in map(str.strip, cells[:200]) if cell]
    return bool(filled) and all(map(_RULE.fullmatch, filled))


def _bare(cell: str, patterns: list[re.Pattern[str]]) -> str:
    found = (pattern.fullmatch(cell) for pattern in patterns)
    return next((match[1] for match in found if match), cell)


def _unmarked(
    sheet: Sheet,
    records: Iterable[Record],
    patterns: list[re.Pattern[str]],
    decimal: str | None,
    labels: set[str],
) -> Iterator[Record]:
    """Yield bare cells. In a worksheet, text may have its own ``decimal`` mark."""
    for line, row in records:
        cells = []
        for position, cell in enumerate(map(str.strip, row)):
            bare = _bare(cell, patterns)
            is_label = cell in labels and (not position or set(row[1:]) >= labels)
            if bare == cell or is_label or (not bare and not any(row[:position])):
                cells.append(cell)  # Stars that start a row are a footnote.
                continue
            if MARKS_NOTE not in sheet.notes:
                sheet.notes.append(MARKS_NOTE)
            if decimal and is_numeric(bare):
                bare = re.sub("[.,]", decimal, bare)
            if bare or sheet.separator != " ":
                cells.append("." if bare == "," else bare)
        yield line, cells
