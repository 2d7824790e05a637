"""What the readers are asked for, what they return, and how much they accept."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from ..linalg.arrays import Array

MAX_VARIABLES = 30_000
MAX_ROWS = 2_000_000
MAX_CELLS = 10**9
MAX_BYTES = 24 * 2**30

# What a table is for decides which shapes and which spellings make sense in it.
Kind = Literal[
    "correlation",
    "covariance",
    "observations",
    "weights",
    "mask",
    "bound",
    "factor",
    "groups",
]


class FileError(ValueError):
    """A file cannot be read or written; the message says where and why."""


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file. ``None`` leaves it to be detected.

    Attributes:
        labels: Where the labels are: "both", "top", "left" or "none".
        separator: One character; a space stands for any run of white space.
        decimal: The decimal mark, "." or ",".
        encoding: The name of a Python codec, for text with no byte-order mark.
        sheet: The name of a worksheet, or its number from 1; or a MATLAB variable.
        cells: The range that holds the table, such as "B3:F7".
        gap_codes: What else stands for a missing number, such as "-999".
        exclude: The columns of observations that are no variables, by name or number.
        columns: Those of a list's two names and its values, by name or number.
        absent_is_zero: Whether the pairs that a list leaves out are 0.
        symmetrize: Whether the two triangles may differ.
        role: The flag that the file was given for, unless it is the target.
    """

    labels: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    cells: str | None = None
    gap_codes: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    absent_is_zero: bool = False
    symmetrize: bool = False
    role: str = ""


@dataclass(frozen=True)
class Wanted:
    """What a reader is asked for.

    Attributes:
        kind: What the table holds.
        hints: What the user has said about the file.
        variables: The target's labels, when reading a file that goes with it.
    """

    kind: Kind
    hints: Hints
    variables: Sequence[str] | None = None


@dataclass(frozen=True)
class Style:
    """How a text file is spelled, so that the output can follow the input.

    Attributes:
        separator: The character between cells.
        decimal: The decimal mark.
        marked: Whether to start with a byte-order mark, as Excel needs for accents.
    """

    separator: str = ","
    decimal: str = "."
    marked: bool = False


@dataclass(frozen=True)
class Table:
    """Numbers with the names of their variables.

    Attributes:
        values: A matrix or vector, with NaN in the blanks. The columns of a square
            matrix are in the order of its rows.
        labels: The variables, if they are named: the columns of observations, and
            the rows of anything else.
        corner: The text above the row labels.
        style: How the file was spelled.
        notes: What was skipped or assumed, for the user to see.
        warnings: What may be wrong with the numbers.
        positions: For observations, the file's number of each column, from 1.
        absent: For a list of entries, how many pairs it leaves out as gaps.
    """

    values: Array
    labels: Sequence[str] | None = None
    corner: str = ""
    style: Style = Style()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    positions: tuple[int, ...] = ()
    absent: int | None = None


@contextmanager
def unreadable(what: str) -> Iterator[None]:
    """Blame the file for an error in another library, which damage can make any."""
    try:
        yield
    except (FileError, MemoryError):
        raise
    except Exception as error:
        raise FileError(f"it is not a readable {what} ({error})") from None


def check_size(rows: int, columns: int, margin: int = 0) -> None:
    """Refuse a table beyond the limits, leaving a ``margin`` for labels."""
    for found, limit, unit in (
        (columns - margin, MAX_VARIABLES, "columns"),
        (rows - margin, MAX_ROWS, "rows"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if found > limit:
            raise FileError(f"the table is too large: the limit is {limit:,} {unit}")
