"""What surrounds the numbers of a plain table: titles, labels and notes."""

from collections.abc import Collection, Sequence

from ...cells import label_key
from ...sheet import HEAD
from ...table import FileError, Table
from ..base import Doubt, Reading
from ..headings import NOTE
from .rows import Row


def reading_of(
    table: Table, rows: list[Row], used: list[Row], *doubts: object
) -> Reading:
    """Return the reading of a table that takes up the ``used`` ones of all rows."""
    footer = [(row.line, [row.label]) for row in rows if row.line > used[-1].line]
    real = [doubt for doubt in doubts if isinstance(doubt, Doubt)]
    return Reading(table, used[0].line, footer, real)


def without_footer(rows: list[Row], labels: Collection[str | float] = ()) -> list[Row]:
    """Drop the notes under a table, but no row whose label key is in ``labels``."""
    for count, row in enumerate(reversed(rows)):
        # The last row of an upper triangle may hold only a dash.
        has_entries = row.numbers or row.filled.sum() > len(row.texts) == 1
        is_text = not has_entries or (len(row.texts) > 1 and NOTE.match(row.label))
        if not is_text or row.first not in row.texts or label_key(row.label) in labels:
            return rows[: len(rows) - count]
    raise FileError(f"there are no numbers in it from row {rows[0].line} on")


def count_prose(rows: Sequence[Row], *, years: bool = False) -> int:
    """Return how many leading rows could be titles, which may be just ``years``."""
    for count, row in enumerate(rows[:HEAD]):
        if not (row.is_prose or (years and not row.texts and row.numbers <= 2)):
            return count
    return min(len(rows), HEAD) - 1


def starts_with_text(rows: Sequence[Row]) -> bool:
    """Say whether most rows start with a label; fewer are taken for typing errors."""
    return 2 * sum(row.first in row.texts for row in rows) > len(rows)
