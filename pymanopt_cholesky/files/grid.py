"""The cells of a text file or worksheet, held compactly until the layout is known."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ..linalg.arrays import Array
from .cells import Numbers, as_label, quote
from .table import MAX_CELLS, FileError, check_size

# Titles and column labels are looked for in this many rows. Later rows keep their
# numbers but not their spelling, so a large file takes 9 bytes a cell.
HEAD = 100

Record = tuple[int, list[str]]


@dataclass(slots=True)
class Row:
    """A row that is not empty.

    Attributes:
        line: Its number in the file, from 1.
        values: Its numbers, with NaN for anything else.
        filled: Which cells are not blank.
        first: The position of the first of those.
        label: The text of that cell.
        texts: The cells that are neither numbers nor missing; past the head, a few.
        cells: All cells as typed, in the head only.
    """

    line: int
    values: Array
    filled: Array
    first: int
    label: str
    texts: dict[int, str]
    cells: list[str]

    @property
    def numbers(self) -> int:
        """How many cells hold a number."""
        return int(np.count_nonzero(~np.isnan(self.values)))

    @property
    def columns(self) -> list[int]:
        """The positions of the cells that are not blank."""
        return [int(column) for column in np.flatnonzero(self.filled)]

    @property
    def is_prose(self) -> bool:
        """Whether this could be a title, or a line such as "Version, 2"."""
        return bool(self.texts) and self.numbers <= int(self.first in self.texts)


@dataclass
class Grid:
    """The rows of a file, with what the layout needs to know of their source.

    Attributes:
        rows: The rows that are not empty.
        separator: The character between cells, or ``None`` for a worksheet.
        blank_lines: The rows that hold only separators.
        offset: How many columns lie to the left of the range that was read.
        notes: What was skipped or assumed.
    """

    rows: list[Row]
    separator: str | None
    blank_lines: list[int] = field(default_factory=list)
    offset: int = 0
    notes: list[str] = field(default_factory=list)

    def place(self, row: Row, column: int) -> str:
        """Name a cell as its user counts."""
        column += self.offset + 1
        place = f"row {row.line}, column {column}"
        return place if self.separator else f"{place} ({_letters(column)}{row.line})"

    def skip(self, rows: Sequence[Row], where: str) -> None:
        """Record that rows of text were left out."""
        if rows:
            first, last = rows[0].line, rows[-1].line
            lines = f"row {first}" if first == last else f"rows {first} to {last}"
            self.notes.append(f"skipped {lines} {where} ({quote(rows[0].label)})")

    def labels_of(self, header: Row, columns: Sequence[int]) -> list[str]:
        """Return the labels in some cells of a row, none of which may be blank."""
        for column in columns:
            if column >= len(header.cells) or not header.filled[column]:
                raise FileError(
                    f"{self.place(header, column)}: expected a label, found a blank"
                )
        return [as_label(header.cells[column]) for column in columns]

    def labels_in(self, rows: Sequence[Row], column: int) -> list[str]:
        """Return the labels in the first column of some rows."""
        for row in rows:
            if row.first < column:
                raise FileError(
                    f"{self.place(row, row.first)}: found {quote(row.label)} outside "
                    "the table; pick the table with --range"
                )
            if row.first > column:
                raise FileError(
                    f"{self.place(row, column)}: expected a label, found a blank "
                    f"before {quote(row.label)}"
                )
        return [row.label for row in rows]

    def check_numbers(self, rows: Sequence[Row], start: int) -> None:
        """Refuse the first text in these rows, from column ``start`` on."""
        for row in rows:
            for column, text in row.texts.items():
                if column >= start:
                    raise FileError(
                        f"{self.place(row, column)}: expected a number, found "
                        f"{quote(text)}{self._advice(text)}"
                    )

    def check_lengths(self, rows: Sequence[Row], width: int) -> None:
        """Refuse a short line: one cannot know which of its cells was left out."""
        for row in rows if self.separator else ():
            if len(row.values) < width:
                raise FileError(
                    f"row {row.line} ends after column {len(row.values) + self.offset}"
                    f", but the table goes on to column {width + self.offset}; write "
                    "NA for a missing number"
                )

    def _advice(self, text: str) -> str:
        if re.fullmatch(r"[-+]?\d*[.,][\d.,]+%?", text):
            return "; use one decimal mark throughout, or name it with --decimal-mark"
        if re.search(r"\d[,;|\s]+[-+]?\d", text):
            return "; if that is several cells, name the separator with --separator"
        if self.separator == " " and text.isalpha():
            return "; a label with spaces in it needs double quotes here"
        return ""


def collect(
    records: Iterable[Record], numbers: Numbers, separator: str | None, offset: int
) -> Grid:
    """Convert rows of text, stopping as soon as there are too many."""
    grid = Grid([], separator, offset=offset)
    total = 0
    for line, cells in records:
        total += len(cells)
        check_size(line, 0, HEAD)
        check_size(1, len(cells), HEAD)
        if total > MAX_CELLS:
            raise FileError(f"the table is too large: the limit is {MAX_CELLS:,} cells")
        cells = [cell.strip() for cell in cells]
        if any(cells):
            grid.rows.append(_convert(line, cells, numbers, len(grid.rows) < HEAD))
        elif len(cells) > 1:
            grid.blank_lines.append(line)
    if not grid.rows:
        raise FileError("there is no table in it: it is empty")
    return grid


def select(
    records: Iterable[Record], cells: str | None
) -> tuple[Iterator[Record], int]:
    """Cut rows down to a range such as "B3:F7"; also return the columns skipped."""
    if cells is None:
        return iter(records), 0
    corner = r"\$?([A-Z]{1,4})\$?([1-9][0-9]{0,8})"
    if not (match := re.fullmatch(f"{corner}:{corner}", cells.upper())):
        raise FileError(f"--range must look like B3:F7, found {quote(cells)}")
    left, right = sorted(_position(letters) for letters in match.group(1, 3))
    top, bottom = sorted(int(digits) for digits in match.group(2, 4))

    def inside() -> Iterator[Record]:
        for line, row in records:
            if line > bottom:
                return
            if line >= top:
                yield line, row[left - 1 : right]

    return inside(), left - 1


def used_columns(rows: Sequence[Row]) -> list[int]:
    """Return the columns in which any of the rows has something."""
    used = np.zeros(max((len(row.filled) for row in rows), default=0), dtype=bool)
    for row in rows:
        used[: len(row.filled)] |= row.filled
    return [int(column) for column in np.flatnonzero(used)]


def block(rows: Sequence[Row], columns: Sequence[int]) -> Array:
    """Return the numbers in some columns of some rows, with NaN past a row's end."""
    check_size(len(rows), len(columns))
    values = np.full((len(rows), len(columns)), np.nan)
    wanted = np.asarray(columns, dtype=int)
    for target, row in zip(values, rows, strict=True):
        present = wanted < len(row.values)
        target[present] = row.values[wanted[present]]
    return values


def _convert(line: int, cells: list[str], numbers: Numbers, in_head: bool) -> Row:
    filled = np.fromiter(map(bool, cells), dtype=bool, count=len(cells))
    first = int(filled.argmax())
    values = np.full(len(cells), np.nan)
    rest = numbers.plain(cells[first + 1 :])
    if rest is not None:
        values[first + 1 :] = rest
    texts = {}
    for column in range(first, len(cells) if rest is None else first + 1):
        value = numbers.parse(cells[column])
        if value is None:
            texts[column] = cells[column]
        else:
            values[column] = value
    if not in_head:
        texts = dict(islice(texts.items(), 2))
    label = as_label(cells[first])
    return Row(line, values, filled, first, label, texts, cells if in_head else [])


def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def _position(letters: str) -> int:
    return sum(26**k * (ord(c) - ord("A") + 1) for k, c in enumerate(letters[::-1]))
