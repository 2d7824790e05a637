"""Rows of text cells on their way from a reader to a layout, read only as needed."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import TypeVar

from .cells import Numbers, find_decimal, quote
from .table import FileError, Wanted

# Titles and column labels are looked for in this many rows.
HEAD = 100

# A row's number in the file, from 1, and its cells.
Record = tuple[int, list[str]]
_Cell = TypeVar("_Cell")


@dataclass
class Sheet:
    """The cells of a file. Tidying replaces ``records``, and says so in ``notes``.

    Attributes:
        records: The rows that have not been taken yet.
        separator: The character between cells, or ``None`` if they have fixed places.
        notes: What was skipped or assumed.
        offset: How many columns lie to the left of the first cell.
        sides: Where the labels are, if the format or the tidying has settled that.
        moved: Where a cell came from, by its present row number and position.
        describe: Names a cell, for a format that has no rows and columns to count.
        is_tidied: Whether the table has been rearranged.
    """

    records: Iterator[Record]
    separator: str | None
    notes: list[str] = field(default_factory=list)
    offset: int = 0
    sides: str | None = None
    moved: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    describe: Callable[[int, int], str] | None = None
    is_tidied: bool = False
    _peeked: object = None
    _head: list[Record] = field(default_factory=list)

    def peek(self) -> list[Record]:
        """Return the first rows that are not empty, with their blanks trimmed."""
        if self._peeked is not self.records:
            ahead = list(islice(self.records, 2 * HEAD))
            self._peeked = self.records = chain(ahead, self.records)
            self._head = list(islice(trimmed(ahead), HEAD))
        return self._head

    def replace(self, records: Iterable[Record], note: str, sides: str | None) -> None:
        """Put a rearranged table in place of the rows."""
        self.records, self.sides, self.is_tidied = iter(records), sides, True
        self.notes.append(note)

    def numbers(self, wanted: Wanted) -> Numbers:
        """Return the reader of numbers that the first rows call for."""
        decimal = wanted.hints.decimal
        if decimal is None and self.separator is not None:
            cells = (cell for _, row in self.peek() for cell in row[:200])
            decimal = find_decimal(cells, wanted.kind, self.separator)
        return Numbers(wanted.kind, decimal, wanted.hints.gap_codes)

    def place(self, line: int, column: int) -> str:
        """Name a cell as its user counts."""
        line, column = self.moved.get((line, column), (line, column))
        if self.describe is not None:
            return self.describe(line, column + self.offset)
        column += self.offset + 1
        place = f"row {line}, column {column}"
        return place if self.separator else f"{place} ({_letters(column)}{line})"

    def skip(self, first: int, last: int, where: str, label: str) -> None:
        """Record that rows of text were left out."""
        lines = f"row {first}" if first == last else f"rows {first} to {last}"
        self.notes.append(f"skipped {lines} {where} ({quote(label)})")

    def skip_records(self, records: list[Record], where: str) -> None:
        """Record that these trimmed rows were left out, if there are any."""
        if records:
            label = next(filter(None, records[0][1]))
            self.skip(records[0][0], records[-1][0], where, label)


def trimmed(records: Iterable[Record]) -> Iterator[Record]:
    """Yield the rows that are not empty, stripped, without their trailing blanks."""
    for line, row in records:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def cell_at(cells: list[str], column: int) -> str:
    """Return a cell, which is blank past the row's end."""
    return cells[column] if column < len(cells) else ""


def select(
    rows: Iterable[tuple[int, list[_Cell]]], cells: str | None
) -> tuple[Iterator[tuple[int, list[_Cell]]], int]:
    """Cut rows down to a range such as "B3:F7"; also return the columns skipped."""
    if cells is None:
        return iter(rows), 0
    corner = r"\$?([A-Z]{1,4})\$?([1-9][0-9]{0,8})"
    if not (match := re.fullmatch(f"{corner}:{corner}", cells.upper())):
        raise FileError(f"--range must look like B3:F7, found {quote(cells)}")
    left, right = sorted(_position(letters) for letters in match.group(1, 3))
    top, bottom = sorted(int(digits) for digits in match.group(2, 4))

    def inside() -> Iterator[tuple[int, list[_Cell]]]:
        for line, row in rows:
            if line > bottom:
                return
            if line >= top:
                yield line, row[left - 1 : right]

    return inside(), left - 1


def _letters(column: int) -> str:
    before, last = divmod(max(column, 1) - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def _position(letters: str) -> int:
    return sum(26**k * (ord(c) - ord("A") + 1) for k, c in enumerate(letters[::-1]))
