"""Row labels in the last column, or in two columns."""

from collections.abc import Iterable, Iterator
from itertools import dropwhile, takewhile

from ...cells import as_label, is_name, is_value, label_key
from ...sheet import HEAD, Record, Sheet, cell_at, trimmed
from ...table import Wanted
from ..common import LABEL_HEADINGS
from .blocks import has_entries


def move_last_labels(sheet: Sheet, wanted: Wanted) -> None:
    """Move the columns of text at the end of each row to its start."""
    head = sheet.peek()
    body = [record for record in head if _trailing(record[1])]
    count = _trailing(body[0][1]) if body else 1
    is_headed = bool(head) and label_key(head[0][1][-1]) in LABEL_HEADINGS
    # Labels that are numbers, such as tenors, need a heading that says so.
    if is_headed and [c[-1] for _, c in head[1:]] == head[0][1][:-1][: HEAD - 1]:
        body, count = head[1:], 1
    elif any(_trailing(cells) != count for _, cells in body):
        return
    if len(body) < 2:
        return
    start, end = head.index(body[0]), head.index(body[-1])
    is_cut = end - start >= len(body) or any(
        has_entries(c, 1) for _, c in head[end + 1 :]
    )
    column = max(len(cells) for _, cells in body) - count
    top = head[start - 1] if start else (0, [])
    has_header = len(top[1]) >= max(column - 1, 2)
    # A column of errors, under a variable's name, holds no labels.
    labels = {cell for _, cells in body for cell in cells[:2] + cells[-count:]}
    if is_cut or (has_header and labels.intersection(top[1][column:]) - {""}):
        return
    if len({tuple(c[:1] * is_name(c[0]) + c[-count:]) for _, c in body}) < len(body):
        return

    def moved(records: Iterable[Record]) -> Iterator[Record]:
        for line, cells in trimmed(records):
            if has_header and line == top[0]:
                cells += [""] * (column + count - len(cells))
            elif line < body[0][0] or not has_entries(cells[:-count], 0):
                yield line, cells
                continue
            # With the offset, each entry keeps its place. These take theirs along.
            sheet.moved |= {(line, k): (line, len(cells) + k) for k in range(count)}
            yield line, cells[-count:] + cells[:-count]

    sheet.offset -= count
    note = "labels in the last column" if count == 1 else "labels in the last columns"
    is_labelled = all(is_name(cells[0]) for _, cells in body)
    sheet.replace(
        moved(sheet.records), "text after the numbers" if is_labelled else note, None
    )


def _trailing(cells: list[str]) -> int:
    """Return how many cells of text follow a row's entries, if it has some."""
    count = sum(1 for _ in takewhile(is_name, reversed(cells)))
    rest = dropwhile(is_name, cells[: len(cells) - count][:200])
    entries = [cell for cell in rest if cell]
    return count if 0 < count <= 2 and entries and all(map(is_value, entries)) else 0


def join_label_columns(sheet: Sheet, wanted: Wanted) -> None:
    """Make one label of a group and a name, where no header repeats just one."""
    head = sheet.peek()
    body = [(line, cells) for line, cells in head if _has_two_labels(cells)]
    if len(body) < 2 or not body[0][1][0]:
        return
    start, end = head.index(body[0]), head.index(body[-1])
    if end - start >= len(body) or sheet.separator == " ":
        return
    rows = list(trimmed(sheet.records))
    body = [(line, cells) for line, cells in rows if _has_two_labels(cells)]
    groups = _carried([cells[0] for _, cells in body])
    names = [cells[1] for _, cells in body]
    known = set(wanted.variables or ())
    # Rows of headings: none, one, or pandas' one for each level. Its names may follow.
    headers = [record for record in head[:start] if len(record[1]) > 3][-2:]
    headings = [_carried(cells[2:]) for _, cells in headers]
    if len(headings) == 2 and len(headings[0]) < len(headings[1]):
        headings[0] += headings[0][-1:] * (len(headings[1]) - len(headings[0]))
    if len(headings) == 2 and set(headings[0]) != set(groups):
        headers, headings = headers[1:], headings[1:]

    labels = list(map(" ".join, zip(groups, names, strict=True)))
    columns = list(map(" ".join, zip(*headings, strict=False)))
    for own in (names, groups):
        is_known = not known or known.issuperset(map(as_label, own))
        if not headers and is_known and len(set(own)) == len(own):
            labels = own
            break
    if len(headings) == 1 and columns == names:
        columns = labels
    records = [(line, ["", "", *columns]) for line, _ in headers[-1:]]
    width = max(len(cells) for _, cells in body)
    records += [
        (line, ["", label, *cells[2:], *[""] * (width - len(cells))])
        for (line, cells), label in zip(body, labels, strict=True)
    ]
    used = {line for line, _ in headers + body}
    sheet.skip_records([r for r in head[:start] if r[0] not in used], "above the table")
    records += [r for r in rows if r[0] > body[0][0] and r[0] not in used]
    sheet.replace(sorted(records), "labels in two columns", None)


def _has_two_labels(cells: list[str]) -> bool:
    entries = [cell for cell in cells[2:200] if cell]
    return is_name(cell_at(cells, 1)) and bool(entries) and all(map(is_value, entries))


def _carried(labels: list[str]) -> list[str]:
    """Fill each blank with the label before it, as under a merged cell."""
    filled: list[str] = []
    for label in labels:
        filled.append(label or (filled[-1] if filled else ""))
    return filled
