"""Row labels in the last column, or in two columns, made one column at the left."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, dropwhile, takewhile

from ...cells import as_label, is_name, label_key
from ...grid import Grid
from ...sheet import HEAD, Record, cell_at, has_entries, trimmed
from ...table import Wanted
from ..headings import LABEL_HEADINGS


def with_labels_first(grid: Grid) -> tuple[Grid, str]:
    """Return a grid whose rows start with the text that ended them, and a note."""
    head = grid.head
    body = [record for record in head if _trailing(record[1])]
    counts = {_trailing(cells) for _, cells in body}
    is_headed = bool(head) and label_key(head[0][1][-1]) in LABEL_HEADINGS
    # Labels that are numbers, such as tenors, need a heading that says so.
    if is_headed and [c[-1] for _, c in head[1:]] == head[0][1][:-1][: HEAD - 1]:
        body, counts = [*head[1:]], {1}
    if len(body) < 2 or len(counts) > 1:
        return grid, ""
    start, count = head.index(body[0]), counts.pop()
    column = max(len(cells) for _, cells in body) - count
    top = head[start - 1] if start else (0, [])
    has_header = len(top[1]) >= max(column - 1, 2)
    labels = {cell for _, cells in body for cell in cells[:2] + cells[-count:] if cell}
    if (
        head[start + len(body) - 1] != body[-1]
        or any(has_entries(cells, 1) for _, cells in head[start + len(body) :])
        # A column of errors, under a variable's name, holds no labels.
        or (has_header and labels.intersection(top[1][column:]))
        or len({(*c[:1] * is_name(c[0]), *c[-count:]) for _, c in body}) < len(body)
    ):
        return grid, ""

    def records() -> Iterator[Record]:
        for line, cells in trimmed(grid.records()):
            if has_header and line == top[0]:
                cells += [""] * (column + count - len(cells))
            elif line < body[0][0] or not has_entries(cells[:-count], 0):
                yield line, cells
                continue
            yield line, cells[-count:] + cells[:-count]

    def describe(line: int, k: int) -> str:
        return grid.place(line, k - count if k >= count else column + k)

    is_labelled = all(is_name(cells[0]) for _, cells in body)
    note = f"labels in the last column{'s' * (count > 1)}"
    turned = replace(grid, records=records, describe=describe, sides=None)
    return turned, "text after the numbers" if is_labelled else note


def _trailing(cells: list[str]) -> int:
    """Return how many cells of text follow a row's entries, if it has some."""
    count = sum(1 for _ in takewhile(is_name, reversed(cells)))
    rest = dropwhile(is_name, cells[: len(cells) - count][:200])
    return count if 0 < count <= 2 and _are_entries([*rest]) else 0


def with_labels_joined(grid: Grid, wanted: Wanted) -> tuple[Grid, str]:
    """Return a grid with one label for each group and name, and a note."""
    head = grid.head
    found = [k for k, (_, cells) in enumerate(head) if _has_two_labels(cells)]
    is_whole = len(found) > 1 and found[-1] - found[0] < len(found)
    if not is_whole or not head[found[0]][1][0] or grid.separator == " ":
        return grid, ""
    rows = dict(trimmed(grid.records()))
    body = {line: cells for line, cells in rows.items() if _has_two_labels(cells)}
    groups = _carried([cells[0] for cells in body.values()])
    names = [cells[1] for cells in body.values()]
    width = max(map(len, body.values()))
    # Rows of headings: none, one, or pandas' one for each level. Its names may follow.
    headers = [record for record in head[: found[0]] if len(record[1]) > 3][-2:]
    length = len(headers[-1][1]) if headers else 0
    headings = [_carried((cells + [""] * length)[2:length]) for _, cells in headers]
    if len(headings) == 2 and set(headings[0]) != set(groups):
        headers, headings = headers[1:], headings[1:]

    labels = list(map(" ".join, zip(groups, names, strict=True)))
    columns = list(map(" ".join, zip(*headings, strict=True)))
    for own in (groups, names) if not headers else ():
        known = {*map(as_label, own)} <= set(wanted.variables or map(as_label, own))
        labels = own if known and len(set(own)) == len(own) else labels
    rows = {line: cells for line, cells in rows.items() if line >= min(body)}
    for line, _ in headers[-1:]:
        rows[line] = ["", "", *(labels if columns == names else columns)]
    for (line, cells), label in zip(body.items(), labels, strict=True):
        rows[line] = ["", label, *cells[2:], *[""] * (width - len(cells))]
    joined = replace(grid, records=lambda: sorted(rows.items()), sides=None)
    return joined, "labels in two columns"


def _has_two_labels(cells: list[str]) -> bool:
    return is_name(cell_at(cells, 1)) and _are_entries(cells[2:200])


def _are_entries(cells: list[str]) -> bool:
    return any(cells) and not any(map(is_name, cells))


def _carried(labels: list[str]) -> list[str]:
    """Fill each blank with the label before it, as under a merged cell."""
    return list(accumulate(labels, lambda before, label: str(label or before)))
