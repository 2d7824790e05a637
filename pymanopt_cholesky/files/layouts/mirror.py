"""The surest sign of a matrix: headings that come back as the labels of the rows."""

from ..cells import as_label, is_name, is_numeric, label_key
from ..grid import Grid
from ..sheet import HEAD, has_entries
from .headings import Key, is_statistic


def find_mirrored(grid: Grid) -> int | None:
    """Return the first row of which most cells label the rows after it.

    The first row of any symmetric matrix is such a row, too.
    """
    rows, labels = _rows_and_labels(grid)
    for start, header in enumerate(rows[:-1]):
        keys = {label_key(as_label(cell)) for cell in header}
        matches = keys.intersection(labels[start + 1 : start + 1 + len(header)])
        is_wide = 2 * len(keys) >= min(len(rows[start + 1]), len(rows) - start - 1, 4)
        # A label that has had its row shows a later block, or a list, and no header.
        matches -= {labels[k] for k in range(start) if has_entries(rows[k], 1)}
        if is_wide and 2 * len(matches) > min(len(keys), HEAD - 1 - start):
            return start
        if sum(map(is_numeric, header[: 2 * HEAD])) > 2:
            break  # No title has that many numbers.
    return None


def is_plain(grid: Grid) -> bool:
    """Say whether a table has one row and one column for each heading, and no more."""
    if (start := find_mirrored(grid)) is None:
        return False
    rows, labels = _rows_and_labels(grid)
    for header in (rows[start], rows[start][1:]):
        end = start + 1 + len(header)
        keys, own = [label_key(as_label(x)) for x in header], labels[start + 1 : end]
        others = [x for x, key in zip(header, keys, strict=True) if key not in own]
        has_statistics = any(is_statistic(heading, own) for heading in others)
        is_shuffled = len({*keys} & {*own}) == len(own) and not has_statistics
        is_whole = end <= len(rows) or len(rows) > HEAD // 2
        body = [row for row in rows[start + 1 : end] if len(row) > 1]
        # A triangle without its diagonal lacks its first row, or else its last.
        is_moved = own[:-1] == keys[1:] or own[1:] == keys[:-1]
        is_triangle = is_moved and sorted(map(len, body)) == [*range(2, len(keys) + 2)]
        if is_whole and (is_shuffled or is_triangle or own == keys[: len(own)]):
            return (
                not any(has_entries(row, 1) for row in rows[end:])
                and max(map(len, body), default=0) <= 1 + len(header)
                and not any(all(is_name(row[k]) for row in body) for k in (1, -1))
            )
    return False


def _rows_and_labels(grid: Grid) -> tuple[list[list[str]], list[Key]]:
    rows = [list(filter(None, cells)) for _, cells in grid.head]
    return rows, [label_key(as_label(row[0])) for row in rows]
