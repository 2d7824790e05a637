"""The rows of a plain table, converted as they stream by and held compactly."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ....linalg.arrays import Array
from ...cells import Numbers, as_label, quote
from ...grid import Grid
from ...sheet import HEAD, Record
from ...table import MAX_VARIABLES, FileError, Wanted, check_size


@dataclass(slots=True)
class Row:
    """A row that is not empty. Past the head it takes 9 bytes a cell.

    Attributes:
        grid: Where it came from.
        line: Its number in the file, from 1.
        values: Its numbers, with NaN for anything else.
        filled: Which cells are not blank.
        first: The position of the first of those.
        label: The text of that cell.
        texts: The cells that are neither numbers nor missing; past the head of a
            matrix, a few.
        cells: All cells as typed, in the head only.
    """

    grid: Grid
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

    def place(self, column: int) -> str:
        """Name one of its cells as the user counts."""
        return self.grid.place(self.line, column)

    def headings(self, columns: Sequence[int]) -> list[str]:
        """Return the labels in some of its cells, none of which may be blank."""
        for column in columns:
            if column >= len(self.cells) or not self.filled[column]:
                place = self.place(column)
                raise FileError(f"{place}: expected a label, found a blank")
        return [as_label(self.cells[column]) for column in columns]


def collect(grid: Grid, wanted: Wanted) -> tuple[list[Row], list[int]]:
    """Return the rows, and the numbers of those that hold only separators."""
    numbers, rows, blank_lines = grid.numbers(wanted), list[Row](), []
    # The text in columns that are left out must not hide text in another.
    texts = None if wanted.kind == "observations" else 2
    for line, cells in grid.records():
        check_size(line, len(cells), HEAD)
        if wanted.kind != "observations" and len(rows) > MAX_VARIABLES + 2 * HEAD:
            raise FileError(
                f"the table is too large: the limit is {MAX_VARIABLES:,} variables; "
                "for raw data, add --observations"
            )
        cells = [cell.strip() for cell in cells]
        if any(cells):
            rows.append(_convert(grid, (line, cells), numbers, len(rows) < HEAD, texts))
        elif len(cells) > 1:
            blank_lines.append(line)
    if not rows:
        raise FileError("there is no table in it: it is empty")
    return rows, blank_lines


def labels_in(rows: Sequence[Row], column: int) -> list[str]:
    """Return the labels in the first column of some rows."""
    for row in rows:
        if row.first != column:
            raise FileError(
                f"{row.place(column)}: expected a label there, but the row starts with "
                f"{quote(row.label)}; mend it, or pick the table with --range"
            )
    return [row.label for row in rows]


def refuse_text(rows: Sequence[Row], columns: Container[int], advice: str = "") -> None:
    """Raise at the first cell in some columns that is neither a number nor a gap."""
    for row in rows:
        for column in filter(columns.__contains__, row.texts):
            raise row.grid.not_a_number(row.line, column, row.texts[column], advice)


def numbers_in(
    rows: Sequence[Row], columns: list[int], width: int, advice: str = ""
) -> Array:
    """Return some columns, refusing text in them, and lines shorter than ``width``."""
    if not (rows and columns):
        raise FileError("there are no numbers in it, only labels")
    refuse_text(rows, set(columns), advice)
    # One cannot know which of a short line's cells was left out.
    for row in rows if rows[0].grid.separator else ():
        if len(row.values) < width:
            end, full = len(row.values) + row.grid.offset, width + row.grid.offset
            raise FileError(
                f"row {row.line} ends after column {end}, but the table goes on to "
                f"column {full}; write NA for a missing number"
            )
    return block(rows, columns)


def are_names(numbers: Array, among_correlations: bool = False) -> bool:
    """Say whether numbers read as tenors or identifiers, rather than as data."""
    if np.isnan(numbers).any() or len(set(numbers.tolist())) < max(len(numbers), 2):
        return False
    if numbers.tolist() == [0, 1]:
        return True
    whole, rising = (numbers % 1 == 0).all(), (numbers[1:] > numbers[:-1]).all()
    return bool(abs(numbers).max() >= 2 and (among_correlations or whole or rising))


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
    grid: Grid, record: Record, numbers: Numbers, in_head: bool, kept: int | None
) -> Row:
    line, cells = record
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
    return Row(grid, line, values, filled, first, label, texts, cells * in_head)
