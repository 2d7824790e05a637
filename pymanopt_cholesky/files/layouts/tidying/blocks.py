"""Blocks of a printed matrix: a header whose headings come back as row labels."""

import re
from collections.abc import Container
from dataclasses import dataclass, field

from ...cells import as_label, is_name, is_numeric, is_value, label_key, split_number
from ...sheet import Record, cell_at
from .statistics import is_descriptive

Key = str | float
# The labels are in one of the first so many columns that hold anything.
_LABEL_COLUMNS = 4


@dataclass
class Block:
    """A header, with each variable's column; the title above it; and the rows below."""

    header: Record
    columns: dict[Key, int]
    title: list[str]
    rows: list[Record] = field(default_factory=list)


def key_of(cell: str) -> Key:
    """Reduce a label, without a row's number or the description under it."""
    label = cell.partition("\n")[0].strip()
    is_numbered = re.match(r"\W?\d+[.):\]]", label)
    return label_key(as_label(split_number(label)[1] if is_numbered else label))


def has_entries(cells: list[str], start: int) -> bool:
    """Say whether there is a number, or the sign of a gap, from some column on."""
    return any(cell and is_value(cell) for cell in cells[start : start + 200])


def find_header(head: list[Record], is_labelled: bool) -> tuple[int, int] | None:
    """Return a row of headings, and the column in which they come back.

    Args:
        head: The first rows.
        is_labelled: Whether the format has labels for sure, which may then be numbers.
    """
    firsts = (next(k for k, cell in enumerate(cells) if cell) for _, cells in head)
    left = min(firsts, default=0)
    labels = {
        column: [
            key_of(cell_at(cells, column)) if has_entries(cells, column + 1) else ""
            for _, cells in head
        ]
        for column in range(left, left + _LABEL_COLUMNS)
    }
    for start, (_, header) in enumerate(head[:-1]):
        # Numbers are headings only where text beside the labels shows the layout.
        has_text = not is_numeric(header[0]) and any(
            map(is_name, head[start + 1][1][:3])
        )
        if (
            is_labelled
            or not has_entries(header, 0)
            or (has_text and _are_tenors(header))
        ):
            headings = {key_of(cell) for cell in header[:50] if cell}
            needed = 1 if is_labelled and not header[0] and len(headings) == 1 else 2
            for column, keys in labels.items():
                if len(headings.intersection(keys[start + 1 :])) >= needed:
                    return start, column
    return None


def _are_tenors(header: list[str]) -> bool:
    """Say whether a row is two headings or blanks, and then numbers that rise."""
    keys = [label_key(cell) for cell in header[2:50] if cell]
    numbers = [key for key in keys if isinstance(key, float)]
    is_rising = len(numbers) == len(keys) > 1 and numbers == sorted(set(numbers))
    return is_rising and not has_entries(header[:2], 0) and numbers[-1] > 1


def is_statistic(heading: str, labels: Container[Key]) -> bool:
    """Say whether a column holds means or the like, or SAS's p-values or counts."""
    is_prefixed = heading[:1] in ("P", "N") and key_of(heading[1:]) in labels
    return is_descriptive(heading) or (is_prefixed and len(heading) > 1)


def is_plain(rows: list[Record], column: int) -> bool:
    """Say whether a table has just one label, and one row, for each heading."""
    header = [as_label(cell) for cell in rows[0][1]]
    last = max(k for k, (_, cells) in enumerate(rows) if has_entries(cells, column + 1))
    body = [cells for _, cells in rows[1 : last + 1]]
    labels = [label_key(as_label(cell_at(cells, column))) for cells in body]
    unmatched = (cell for cell in header[column + 1 :] if label_key(cell) not in labels)
    return (
        set(labels) <= {label_key(cell) for cell in header if cell}
        and len(set(labels)) == len(labels)
        and not any(any(cells[:column]) for cells in body)
        and not any(is_statistic(heading, labels) for heading in unmatched)
        and not all(is_name(cell_at(cells, column + 1)) for cells in body)
        and bool(cell_at(header, column + 1))
    )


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
        places = [(key_of(cell), k) for k, cell in enumerate(cells)]
        places = [(key, k) for key, k in places if key in labels]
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
    is_repeat = len(keys) > 1 and not has_entries(cells, 0)
    is_repeat |= any(keys == [*block.columns] for block in blocks) and len(keys) > 1
    return bool(keys) and labels.issuperset(keys) and (is_new or is_repeat)
