"""A triangle without its diagonal, and so without one row and one column."""

from ...cells import is_name
from ...sheet import HEAD, Sheet, trimmed
from ...table import FileError, Wanted
from .blocks import has_entries


def complete_triangle(sheet: Sheet, wanted: Wanted) -> None:
    """Add the empty row and column that R's ``as.dist`` and some journals leave out."""
    head = sheet.peek()
    start = next((k for k, (_, cells) in enumerate(head) if has_entries(cells, 1)), 0)
    if (
        sheet.is_tidied
        or not start
        or len(head) < start + 2
        or len(head[start - 1][1]) < 2
    ):
        return
    line, header = head[start - 1]
    corner = sheet.separator != " " or not is_name(header[0])
    names, labels = header[corner:], [cells[0] for _, cells in head[start:]]
    count = min(len(names), len(labels) + 1, HEAD - start)
    is_lower = names[1:count] == labels[: count - 1] and len(head[start][1]) == 2
    is_upper = names[: count - 1] == labels[1:count] and sheet.separator != " "
    extra = names[0] if is_lower else names[-1]
    if count < 2 or is_lower == is_upper or extra in labels:
        return
    rows = [record for record in trimmed(sheet.records) if record[0] > line]
    body, rest = rows[: len(names)], rows[len(names) :]
    if len(body) < len(names):
        raise FileError(
            f"row {line} has {len(names)} headings, but its triangle {len(body)} rows"
        )
    if is_lower:
        names, body = [*names, body[-1][1][0]], [(line, [extra]), *body]
    else:
        names = [labels[0], *names]
        body = [(k, [cells[0], "", *cells[1:]]) for k, cells in body] + [
            (line, [extra])
        ]
        sheet.offset -= 1
    padded = [(k, cells + [""] * (len(names) + 1 - len(cells))) for k, cells in body]
    sheet.skip_records(head[: start - 1], "above the table")
    note = "a triangle without its diagonal"
    sheet.replace([(line, ["", *names]), *padded, *rest], note, "both")
