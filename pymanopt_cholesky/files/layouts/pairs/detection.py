"""Telling a list of pairs from a matrix, and finding its names and its values."""

import numpy as np

from ...cells import counts_rows, is_date, is_name, is_numeric, label_key, quote_some
from ...grid import Grid
from ...sheet import cell_at, has_entries
from ...table import FileError, Wanted
from .columns import Columns, flag_for
from .headings import headed_for

# A list of pairs has a few statistics at most.
_WIDEST = 16


def detect_columns(grid: Grid, wanted: Wanted) -> Columns | None:
    """Return the columns, if the first rows of a grid are a list of pairs."""
    rows, known = [cells for _, cells in grid.head], set(wanted.variables or ())
    if not rows or max(map(len, rows)) > _WIDEST:
        return None
    if wanted.kind == "mask" and (bare := _bare_pairs(rows, known)):
        return bare
    if not (listed := _listed(rows, known)):
        return None
    start, body = listed[0], [rows[k] for k in listed]
    width = max(map(len, body))
    columns = {k: [cell_at(row, k) for row in body] for k in range(width)}
    columns = {k: cells for k, cells in columns.items() if any(cells)}
    if len(columns) > 3 and counts_rows(columns[min(columns)]):
        del columns[min(columns)]
    texts = [k for k, cells in columns.items() if _holds_names(cells)]
    labels = {cell for k in texts for cell in columns[k] if cell}

    def merit(k: int) -> tuple[int, ...]:
        """Choose two columns of text: a date or a group may stand beside them."""
        left, right = columns[k], columns[k + 1]
        count = (not known.isdisjoint(left)) + (not known.isdisjoint(right))
        return count, _shared(left, right), len(set(right)), not is_date(left[0]), -k

    starts = [k for k in texts if k + 1 in texts]
    first = max(starts, key=merit, default=min(columns))
    while starts and start and _is_pair(rows[start - 1], first, body, wanted):
        start -= 1
    header = rows[start - 1] if start and len(rows[start - 1]) >= width - 1 else []
    header = [""] * (width - len(header)) * bool(header) + header
    names = {*texts, first, first + 1}
    values = {k: cell_at(header, k) for k in columns if k not in names}
    # Headings that come back as labels belong to a matrix.
    others = (row for k, row in enumerate(rows) if k not in listed)
    is_matrix = any(len(labels.intersection(row[2:])) > 2 for row in others)
    is_matrix |= not labels.isdisjoint(values.values())
    if is_matrix or not values or first + 1 not in columns:
        return None

    left, right, named = columns[first], columns[first + 1], headed_for(values, wanted)
    if starts:
        # With a weight for each variable, the other column of text holds their groups.
        has_groups = known.isdisjoint(left) != known.isdisjoint(right) and len(left) > 1
        is_list = len(values) == 1 or bool(named) or _shared(left, right) > 0
        is_list &= not (wanted.kind == "weights" and has_groups)
    else:
        # With labels on top, so few rows could also be a vector or a matrix.
        is_short = len(left) == len(header) == len(known or left) or known & {*header}
        are_names = {*left, *right} <= {"0", *known} if known else _shared(left, right)
        is_list = len(columns) == 3 and _are_pairs(columns, header, grid, wanted)
        is_list |= bool(named and are_names and not is_short)
    if is_list and len(values) > 1 and len(named) != 1:
        found = quote_some((values[k] or str(k + 1) for k in values), _WIDEST)
        raise FileError(
            f"it lists pairs with several columns of numbers ({found}); pick one with "
            f"{flag_for(wanted)}"
        )
    picked = [first, first + 1, min(named or values)]
    return Columns(start, picked, header, max(width, len(header))) if is_list else None


def _bare_pairs(rows: list[list[str]], known: set[str]) -> Columns | None:
    """Return the columns of a mask that has just two names in each row."""
    keys = set(map(label_key, known))
    is_unknown = all(is_name(cell) and label_key(cell) not in keys for cell in rows[0])
    start = int(len(rows) > 1 and is_unknown)
    cells = [cell for row in rows[start:] for cell in row]
    is_numbered = len(known) > 2 and all(map(str.isdecimal, cells))
    if {*map(len, rows[start:])} == {2} and (is_numbered or all(map(is_name, cells))):
        return Columns(start, [0, 1], rows[0] * (start and len(rows[0]) == 2), 2)
    return None


def _listed(rows: list[list[str]], known: set[str]) -> list[int]:
    """Return the rows with two names and a value, unless others rule out a list."""
    listed = []
    for k, row in enumerate(rows):
        is_turned = len(row) == 3 and is_numeric(row[0]) and all(map(is_name, row[1:]))
        if is_turned or has_entries(row, 2):
            listed.append(k)
        elif not any(map(is_name, row)) and (listed or len(row) > 1):
            return []  # This is the short row of a triangle; a title may be a year.
    # pandas heads the values of a nameless Series with 0.
    if len(listed) > 1 and rows[listed[0]][-1] == "0":
        seen = known.union(*rows[listed[0] + 1 :])
        names = filter(None, rows[listed[0]][:-1])
        return listed[not any(name in seen or is_numeric(name) for name in names) :]
    return listed


def _is_pair(row: list[str], first: int, body: list[list[str]], wanted: Wanted) -> bool:
    """Say whether a row above the list is a pair, with no number for its value."""
    names, rest = {*row[first : first + 2]}, row[first + 2 :]
    pairs = [{*each[first : first + 2]} for each in body]
    labels = set().union(*pairs) - {""}
    # Headings may be called a and b, just as the variables are.
    is_header = rest[1:] or names in pairs or headed_for(dict(enumerate(rest)), wanted)
    is_own = len(row) > 1 and not labels.isdisjoint(names) and labels.isdisjoint(rest)
    return is_own and not (rest and is_header)


def _holds_names(cells: list[str]) -> bool:
    return 2 * sum(map(is_name, cells)) > sum(map(bool, cells))


def _shared(left: list[str], right: list[str]) -> int:
    """Count the names that are first in one row and second in another."""
    rows = [(a, b) for a, b in zip(left, right, strict=True) if a != b]
    return len({a for a, _ in rows if a} & {b for _, b in rows})


def _are_pairs(
    columns: dict[int, list[str]], header: list[str], grid: Grid, wanted: Wanted
) -> bool:
    """Decide on three columns whose first two are not plainly names."""
    (left, right, third), known = columns.values(), wanted.variables or ()
    count, labels = len(left), {*left, *right}
    linked = not set(left).isdisjoint(right) or len(set(left)) == 1
    if count > 4 or "" in labels:
        return "" not in labels and (linked or labels <= {"0", *known})
    # So few rows could be a vector or a small matrix, which they then stay.
    pairs = {frozenset(pair) for pair in zip(left, right, strict=True)}
    # Names such as 0.25 or 10% show themselves only by forming all their pairs.
    are_names = all(map(str.isdecimal, labels)) or len(labels) == count == 3
    if not are_names or [*map(len, pairs)] != [2] * count:
        return False
    if count < 3 and not known:
        return len(header) > 2 and all(map(is_name, header))
    if count < 3:
        return len(known) != 2 and (len(known), wanted.kind) != (3, "weights")
    parse = grid.numbers(wanted).parse
    square = np.array([[*map(parse, x[-3:])] for x in (left, right, third)], float)
    is_triangle = not np.triu(square, 1).any() or not np.tril(square, -1).any()
    is_matrix = is_triangle or np.allclose(square, square.T, 0.1)
    return len(known) not in (0, 3) or (linked and not is_matrix)
