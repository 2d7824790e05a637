"""What decorates a printed table: rules between its rows, and marks on its numbers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import filterfalse, pairwise

from ...cells import is_name, is_numeric
from ...grid import Grid
from ...sheet import Record, cell_at
from ...table import Wanted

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


def without_rules(grid: Grid) -> Grid:
    """Leave out the rows that are only drawn lines, if the head has any."""

    def is_rule(record: Record) -> bool:
        filled = [cell for cell in map(str.strip, record[1][:200]) if cell]
        return bool(filled) and all(map(_RULE.fullmatch, filled))

    if not any(map(is_rule, grid.head)):
        return grid
    return replace(grid, records=lambda: filterfalse(is_rule, grid.records()))


def without_marks(grid: Grid, wanted: Wanted) -> Grid:
    """Take stars and footnotes off the numbers, if the head has any."""
    sample = [cell for _, row in grid.head for cell in row[:200] if cell]
    if not (
        any(_bare(cell, _STARRED, _ANNOTATED) not in (cell, "") for cell in sample)
        or sum(not cell.strip(_STARS) for cell in sample) > 1
        or any(cell.startswith("Sig.") for cell in sample)
    ):
        return grid
    labels = _labels(grid.head)

    def unmarked(row: list[str]) -> Iterator[str]:
        for position, cell in enumerate(map(str.strip, row)):
            bare = _bare(cell, _STARRED, _ANNOTATED, _LETTERED)
            is_label = cell in labels and (not position or set(row[1:]) >= labels)
            if bare == cell or is_label or (not bare and not any(row[:position])):
                yield cell  # Stars that start a row are a footnote.
            elif grid.separator is None and is_numeric(bare):
                # In a worksheet, text may have a decimal mark of its own.
                yield re.sub("[.,]", wanted.hints.decimal or ".", bare)
            elif bare or grid.separator != " ":
                yield "." if bare == "," else bare

    return replace(
        grid,
        records=lambda: ((line, [*unmarked(row)]) for line, row in grid.records()),
        has_marks=any([*unmarked(row)] != row for _, row in grid.head),
    )


def without_reliabilities(grid: Grid) -> Grid | None:
    """Put 1 where each variable meets itself, if bracketed numbers stand there."""
    rows = [cells for _, cells in grid.head]
    tops = (k for k, (a, b) in enumerate(pairwise(rows)) if len(a) > 1 and b[0] in a)
    if (top := next(tops, None)) is None:
        return None
    shift = int(grid.separator == " " and rows[top][0] == rows[top + 1][0])
    places = {name: k + shift for k, name in enumerate(rows[top]) if name}
    own = [cell_at(row, places[row[0]]) for row in rows[top + 1 :] if row[0] in places]
    if len(own) < 2 or not all(map(RELIABILITY.fullmatch, own)):
        return None

    def records() -> Iterator[Record]:
        for line, cells in grid.records():
            k = places.get(cell_at(cells, 0).strip(), len(cells))
            is_own = RELIABILITY.fullmatch(cell_at(cells, k).strip())
            yield line, [*cells[:k], "1", *cells[k + 1 :]] if is_own else cells

    return replace(grid, records=records)


def _labels(head: Sequence[Record]) -> set[str]:
    """Return the headings that come back as row labels, as the ratings 3* and 4* do."""
    firsts = {cells[0] for _, cells in head}
    for _, (corner, *names) in head:
        if names and (is_name(corner) or not corner) and firsts.issuperset(names):
            are_entries = (re.match(r"[-+−–]?0?[.,]\d", name) for name in names)
            return set() if all(are_entries) else set(names)
    return set()


def _bare(cell: str, *patterns: re.Pattern[str]) -> str:
    found = (pattern.fullmatch(cell) for pattern in patterns)
    return next((match[1] for match in found if match), cell)
