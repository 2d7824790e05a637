"""The cells of a text file or worksheet, held compactly until the layout is known."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ..linalg.arrays import Array
from .cells import Numbers, as_label, quote
from .sheet import HEAD, Sheet
from .table import MAX_CELLS, MAX_VARIABLES, FileError, Wanted, check_size


@dataclass(slots=True)
class Row:
    """A row that is not empty.

    Attributes:
        line: Its number in the file, from 1.
        values: Its numbers, with NaN for anything else.
        filled: Which cells are not blank.
        first: The position of the first of those.
        label: The text of that cell.
        texts: The cells that are neither numbers nor missing; past the head of a
            matrix, a few.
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
    """The rows of a sheet.

    Rows past the head keep their numbers but not their spelling, so a large file takes
    9 bytes a cell.

    Attributes:
        sheet: Where the rows came from. It takes the notes.
        rows: The rows that are not empty.
        blank_lines: The rows that hold only separators.
    """

    sheet: Sheet
    rows: list[Row] = field(default_factory=list)
    blank_lines: list[int] = field(default_factory=list)

    @property
    def separator(self) -> str | None:
        """The character between cells, or ``None`` if they have fixed places."""
        return self.sheet.separator

    def place(self, row: Row, column: int) -> str:
        """Name a cell as its user counts."""
        return self.sheet.place(row.line, column)

    def skip(self, rows: Sequence[Row], where: str) -> None:
        """Record that rows of text were left out."""
        if rows:
            self.sheet.skip(rows[0].line, rows[-1].line, where, rows[0].label)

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

    def check_numbers(
        self,
        rows: Sequence[Row],
        start: int,
        spared: Collection[int] = (),
        advice: str = "",
    ) -> None:
        """Refuse the first text in these rows, from column ``start`` on.

        Args:
            rows: The rows.
            start: The first column of numbers.
            spared: Columns that may hold anything.
            advice: What to suggest if the text itself suggests nothing.
        """
        for row in rows:
            for column, text in row.texts.items():
                if column >= start and column not in spared:
                    raise FileError(
                        f"{self.place(row, column)}: expected a number, found "
                        f"{quote(text)}{self._advice(text) or advice}"
                    )

    def check_lengths(self, rows: Sequence[Row], width: int) -> None:
        """Refuse a short line: one cannot know which of its cells was left out."""
        offset = self.sheet.offset
        for row in rows if self.separator else ():
            if len(row.values) < width:
                raise FileError(
                    f"row {row.line} ends after column {len(row.values) + offset}, but "
                    f"the table goes on to column {width + offset}; write NA for a "
                    "missing number"
                )

    def _advice(self, text: str) -> str:
        if re.fullmatch(r"[-+]?\d*[.,][\d.,]+%?", text):
            return "; use one decimal mark throughout, or name it with --decimal-mark"
        if re.search(r"\d[,;|\s]+[-+]?\d", text):
            return "; if that is several cells, name the separator with --separator"
        if self.separator == " " and text.isalpha():
            return "; a label with spaces in it needs double quotes here"
        return ""


def collect(sheet: Sheet, numbers: Numbers, wanted: Wanted) -> Grid:
    """Convert rows of text, stopping as soon as there are too many."""
    grid, total = Grid(sheet), 0
    # The text in columns that are left out must not hide text in another.
    texts = None if wanted.kind == "observations" else 2
    for line, cells in sheet.records:
        total += len(cells)
        check_size(line, 0, HEAD)
        check_size(1, len(cells), HEAD)
        if total > MAX_CELLS:
            raise FileError(f"the table is too large: the limit is {MAX_CELLS:,} cells")
        if wanted.kind != "observations" and len(grid.rows) > MAX_VARIABLES + 2 * HEAD:
            raise FileError(
                f"the table is too large: the limit is {MAX_VARIABLES:,} variables; "
                "for raw data, add --observations"
            )
        cells = [cell.strip() for cell in cells]
        if any(cells):
            grid.rows.append(
                _convert(line, cells, numbers, len(grid.rows) < HEAD, texts)
            )
        elif len(cells) > 1:
            grid.blank_lines.append(line)
    if not grid.rows:
        raise FileError("there is no table in it: it is empty")
    return grid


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


def _convert(
    line: int, cells: list[str], numbers: Numbers, in_head: bool, kept: int | None
) -> Row:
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
        texts = dict(islice(texts.items(), kept))
    label = as_label(cells[first])
    return Row(line, values, filled, first, label, texts, cells if in_head else [])
