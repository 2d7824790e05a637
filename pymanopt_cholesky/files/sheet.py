"""Rows of text cells, counted as a spreadsheet does, and read only as needed."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

from .cells import is_value, quote
from .table import FileError

# Titles and column labels are looked for in this many rows that are not empty.
HEAD = 100

# A row's number in the file, from 1, and its cells.
Record = tuple[int, list[str]]
# Each call starts again at the first row.
Source = Callable[[], Iterable[Record]]
_Cell = TypeVar("_Cell")


def repeatable(rows: Iterator[Record], reopen: Source) -> Source:
    """Keep the head of some rows. Only a second pass beyond it reads a file again."""
    kept, filled, unread = [], 0, [rows]
    for line, cells in rows:
        kept.append((line, cells))
        filled += any(map(str.strip, cells))
        if filled == HEAD or len(kept) == 2 * HEAD:
            break
    else:
        return lambda: kept

    def source() -> Iterator[Record]:
        yield from kept
        yield from unread.pop() if unread else islice(reopen(), len(kept), None)

    return source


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


def has_entries(cells: Sequence[str], start: int) -> bool:
    """Say whether there is a number, or the sign of a gap, from some column on."""
    return any(cell and is_value(cell) for cell in cells[start : start + 200])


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


def letters_of(column: int) -> str:
    """Return a spreadsheet's name for a column that is counted from 1."""
    before, last = divmod(max(column, 1) - 1, 26)
    return (letters_of(before) if before else "") + chr(ord("A") + last)


def _position(letters: str) -> int:
    return sum(26**k * (ord(c) - ord("A") + 1) for k, c in enumerate(letters[::-1]))
