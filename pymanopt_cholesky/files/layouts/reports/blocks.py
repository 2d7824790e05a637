"""Blocks of a printed matrix: a header whose headings come back as row labels."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from ...cells import is_name, label_key
from ...sheet import Record, cell_at, has_entries
from ..headings import Key, is_auxiliary, key_of, names_coefficient

# The labels are in one of the first so many columns that hold anything.
_LABEL_COLUMNS = 4


@dataclass
class Block:
    """A header, with each variable's column; the title above it; and the rows below."""

    header: Record
    columns: dict[Key, int]
    title: list[str]
    rows: list[Record] = field(default_factory=list)

    @property
    def is_auxiliary(self) -> bool:
        """Whether the lines above it name it as p-values, counts or the like."""
        named = any(names_coefficient(line, covariance=False) for line in self.title)
        return any(map(is_auxiliary, self.title[:1])) and not named


def find_header(head: Sequence[Record], is_labelled: bool) -> tuple[int, int] | None:
    """Return a row of headings, and the column in which they come back.

    Args:
        head: The first rows.
        is_labelled: Whether the format has labels for sure, which may then be numbers.
    """
    left = min((cells.index(next(filter(None, cells))) for _, cells in head), default=0)
    labels = {
        k: [key_of(row[k]) if has_entries(row, k + 1) else "" for _, row in head]
        for k in range(left, left + _LABEL_COLUMNS)
    }
    for start, ((_, header), (_, below)) in enumerate(pairwise(head)):
        if is_labelled or not has_entries(header, 0) or _are_tenors(header, below):
            headings = {key_of(cell) for cell in header[:50] if cell}
            needed = 1 if is_labelled and not header[0] and len(headings) == 1 else 2
            for column, keys in labels.items():
                if len(headings.intersection(keys[start + 1 :])) >= needed:
                    return start, column
    return None


def _are_tenors(header: list[str], below: list[str]) -> bool:
    """Say whether numbers rise after two headings or blanks, above a row with text."""
    keys = [label_key(cell) for cell in header[2:50] if cell]
    numbers = [key for key in keys if isinstance(key, float)]
    rise = len(numbers) == len(keys) > 1 and numbers == sorted(set(numbers))
    has_text = not has_entries(header[:2], 0) and any(map(is_name, below[:3]))
    return rise and has_text and numbers[-1] > 1


def split_blocks(rows: list[Record], start: int, column: int) -> list[Block]:
    """Cut the rows at each header, of which the first is at ``start``."""
    # In a triangle without its diagonal, a variable's row may be empty.
    first = set(map(key_of, rows[start][1]))
    labels = {
        key
        for _, cells in rows[start + 1 :]
        if (key := key_of(cell_at(cells, column))) != ""
        if has_entries(cells, column + 1) or key in first
    }
    blocks: list[Block] = []
    for position, (line, cells) in enumerate(rows[start:], start):
        if blocks and not _is_header(cells, column, labels, blocks):
            blocks[-1].rows.append((line, cells))
            continue
        places = [(key, k) for k, key in enumerate(map(key_of, cells)) if key in labels]
        # Without a corner, the headings stand too far to the left.
        shift = max(column + 1 - places[0][1], 0)
        title = []
        for _, above in rows[max(position - 3, 0) : position][::-1]:
            if has_entries(above, 1) and sum(map(is_name, above)) < 3:
                break
            title.append(" ".join(filter(None, above)))
        columns = {key: k + shift for key, k in places}
        if blocks and not title and columns.keys().isdisjoint(blocks[-1].columns):
            title = blocks[-1].title  # A wrapped table has its title only once.
        blocks.append(Block((line, [""] * shift + cells), columns, title))
    return blocks


def _is_header(
    cells: list[str], column: int, labels: set[Key], blocks: list[Block]
) -> bool:
    """Say whether a row names further variables, or those of an earlier header."""
    corner = cell_at(cells, column)
    if key_of(cells[-1]) not in labels or (corner and has_entries(cells, 0)):
        return False
    keys = [key_of(cell) for cell in cells[column:] if cell]
    keys = keys[bool(corner) and keys[0] not in labels :]
    is_new = not any(key in block.columns for block in blocks for key in keys)
    # One name alone may be the empty row of a triangle, and numbers may be counts.
    is_same = any(keys == [*block.columns] for block in blocks)
    is_repeat = len(keys) > 1 and (is_same or not has_entries(cells, 0))
    return bool(keys) and labels.issuperset(keys) and (is_new or is_repeat)
