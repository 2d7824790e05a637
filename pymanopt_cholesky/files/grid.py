"""The cells of a file, which every layout may look at and none can change."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from .cells import Numbers, quote
from .sheet import HEAD, Record, Source, letters_of, trimmed
from .table import FileError, Wanted


@dataclass(frozen=True)
class Grid:
    """Rows of text. Only the head is held, and the rest streams by when asked for.

    Attributes:
        records: Gives all rows, as often as it is called.
        separator: The character between cells, or ``None`` if they have fixed places.
        offset: How many columns lie to the left of the first cell.
        sides: Where the labels are, if the format shows that.
        describe: Names a cell, where its row and position would not.
        is_headed: Whether the format shows that the first row is a header.
        decimal: The decimal mark, once it is known.
        has_marks: Whether the file has stars or footnotes on its numbers.
    """

    records: Source
    separator: str | None
    offset: int = 0
    sides: str | None = None
    describe: Callable[[int, int], str] | None = None
    is_headed: bool = False
    decimal: str | None = None
    has_marks: bool = False

    @cached_property
    def head(self) -> tuple[Record, ...]:
        """The first rows that are not empty, with their blanks trimmed."""
        return tuple(islice(trimmed(islice(self.records(), 2 * HEAD)), HEAD))

    def numbers(self, wanted: Wanted) -> Numbers:
        """Return the reader of its numbers."""
        return Numbers(wanted.kind, self.decimal, wanted.hints.gap_codes)

    def place(self, line: int, column: int) -> str:
        """Name a cell as its user counts."""
        if self.describe is not None:
            return self.describe(line, column)
        column += self.offset + 1
        place = f"row {line}, column {column}"
        return place if self.separator else f"{place} ({letters_of(column)}{line})"

    def not_a_number(
        self, line: int, column: int, text: str, advice: str = ""
    ) -> FileError:
        """Return the error for a cell, whose text may suggest better ``advice``."""
        if re.fullmatch(r"[-+]?\d*[.,][\d.,]+%?", text):
            advice = "; use one decimal mark throughout, or name it with --decimal-mark"
        elif re.search(r"\d[,;|\s]+[-+]?\d", text):
            advice = "; if that is several cells, name the separator with --separator"
        elif self.separator == " " and text.isalpha():
            advice = "; a label with spaces in it needs double quotes here"
        place = self.place(line, column)
        return FileError(f"{place}: expected a number, found {quote(text)}{advice}")
