"""Telling a list of pairs from a matrix, and finding its names and its values."""

from typing import NamedTuple

import numpy as np

from ..cells import Numbers, as_label, is_date, is_name, is_numeric, is_value, quote
from ..sheet import Record, cell_at
from ..table import FileError, Wanted
from .common import counts_rows
from .pair_values import headed_for

# A list of pairs has a few statistics at most.
_WIDEST = 16


class PairColumns(NamedTuple):
    """Where a list of pairs starts, and what its columns hold.

    Attributes:
        start: The position of its first pair among the rows that are not empty.
        first: The column of the first name. The second name is in the next.
        value: The column of the values, or ``None`` for a mask that just lists pairs.
        width: The number of columns.
        heading: That of the values, if there are other numbers too.
    """

    start: int
    first: int
    value: int | None
    width: int
    heading: str = ""


def find_pair_columns(head: list[Record], wanted: Wanted) -> PairColumns | None:
    """Return the columns, if the first rows of a sheet are a list of pairs."""
    rows = [cells for _, cells in head]
    if not rows or max(map(len, rows)) > _WIDEST:
        return None
    if wanted.kind == "mask" and (bare := _bare_pairs(rows, wanted)):
        return bare
    if not (listed := _listed(rows, wanted)):
        return None
    start, body = listed[0], [rows[k] for k in listed]
    width = max(map(len, body))
    columns = {k: [cell_at(row, k) for row in body] for k in range(width)}
    columns = {k: cells for k, cells in columns.items() if any(cells)}
    if len(columns) > 3 and counts_rows(columns[min(columns)]):
        del columns[min(columns)]
    names = [k for k, cells in columns.items() if _holds_names(cells)]
    labels = {as_label(cell) for k in names for cell in columns[k] if cell}
    first = _first_name(columns, names, wanted)
    while (
        first is not None and start and _is_pair(rows[start - 1], first, body, wanted)
    ):
        start -= 1
    header = rows[start - 1] if start and len(rows[start - 1]) >= width - 1 else []
    header = [""] * (width - len(header)) * bool(header) + header
    values = {k: cell_at(header, k) for k in columns if k not in names}
    is_mirrored = any(
        len(labels.intersection(row[2:])) > 2 for row in rows if not _is_listing(row)
    )
    if is_mirrored or labels.intersection(map(as_label, values.values())):
        return None  # Headings that come back as labels belong to a matrix.

    is_numbered = first is None
    if first is None:
        first = min(columns)
        values = {k: heading for k, heading in values.items() if k > first + 1}
    if first + 1 not in columns or not values:
        return None
    left, right = columns[first], columns[first + 1]
    named = headed_for(values, wanted)
    if is_numbered:
        is_list = len(columns) == 3 and _are_numbered_pairs(
            [*columns.values()], header, wanted
        )
        is_list |= bool(named) and _are_headed_pairs(left, right, header, wanted)
    elif wanted.kind == "weights" and _has_groups(left, right, wanted):
        return None
    else:
        is_list = len(values) == 1 or bool(named) or _shared(left, right) > 0
    if is_list and len(values) > 1 and len(named) != 1:
        found = ", ".join(quote(text or str(k + 1)) for k, text in values.items())
        role = wanted.hints.role or wanted.kind
        raise FileError(
            f"it lists pairs with several columns of numbers ({found}); keep one, or "
            f"let only the right one have {quote(role)} in its heading"
        )
    value = (named or [*values])[0]
    heading = values[value] or str(value + 1)
    found_columns = (
        start,
        first,
        value,
        max(width, len(header)),
        heading * (len(values) > 1),
    )
    return PairColumns(*found_columns) if is_list else None


def _listed(rows: list[list[str]], wanted: Wanted) -> list[int]:
    """Return the rows that could be pairs, unless others show that they are not."""
    listed = [k for k, row in enumerate(rows) if _is_listing(row)]
    # The short rows of a triangle have no place in a list, but a title may be a year.
    for k, row in enumerate(rows if listed else ()):
        is_short = k not in listed and not any(map(is_name, row))
        if is_short and (k > listed[0] or len(row) > 1):
            return []
    return listed[len(listed) > 1 and _is_pandas_header(rows[listed[0] :], wanted) :]


def _is_pair(row: list[str], first: int, body: list[list[str]], wanted: Wanted) -> bool:
    """Say whether a row above the list is a pair, with no number for its value."""
    names, rest = {*row[first : first + 2]}, row[first + 2 :]
    pairs = [{*each[first : first + 2]} for each in body]
    labels = set().union(*pairs) - {""}
    # Headings may be called a and b, just as the variables are.
    is_header = (
        len(rest) > 1 or names in pairs or headed_for(dict(enumerate(rest)), wanted)
    )
    is_own = len(row) > 1 and not labels.isdisjoint(names) and labels.isdisjoint(rest)
    return is_own and not (rest and is_header)


def _shared(left: list[str], right: list[str]) -> int:
    """Count the names that are first in one row and second in another."""
    rows = [(a, b) for a, b in zip(left, right, strict=True) if a != b]
    return len({a for a, _ in rows if a} & {b for _, b in rows})


def _first_name(
    columns: dict[int, list[str]], names: list[int], wanted: Wanted
) -> int | None:
    """Choose two columns of text side by side: a date or a group may stand by them."""
    known = set(wanted.variables or ())

    def merit(k: int) -> tuple[int, ...]:
        left, right = columns[k], columns[k + 1]
        count = (not known.isdisjoint(left)) + (not known.isdisjoint(right))
        return count, _shared(left, right), len(set(right)), not is_date(left[0]), -k

    return max((k for k in names if k + 1 in names), key=merit, default=None)


def _has_groups(left: list[str], right: list[str], wanted: Wanted) -> bool:
    """Say whether just one column has the variables, as with a weight for each."""
    known = set(wanted.variables or ())
    return known.isdisjoint(left) != known.isdisjoint(right) and len(left) > 1


def _are_headed_pairs(
    left: list[str], right: list[str], header: list[str], wanted: Wanted
) -> bool:
    """Decide on numbers for names, when another column is headed as their value."""
    known, labels = set(wanted.variables or ()), {*left, *right}
    if known.intersection(header) or len(left) == len(header) == len(known or left):
        return False  # This could be a vector or a matrix with labels on top.
    return labels <= {"0", *known} if known else _shared(left, right) > 0


def _is_listing(row: list[str]) -> bool:
    """Say whether a row has two names and then a value, or a value and two names."""
    return len(row) >= 3 and (
        any(cell and is_value(cell) for cell in row[2:])
        or (len(row) == 3 and is_numeric(row[0]) and all(map(is_name, row[1:])))
    )


def _holds_names(cells: list[str]) -> bool:
    return 2 * sum(map(is_name, cells)) > sum(map(bool, cells))


def _is_pandas_header(rows: list[list[str]], wanted: Wanted) -> bool:
    """Say whether a first row is two headings and the 0 of a nameless Series."""
    *names, value = rows[0]
    known = {*(wanted.variables or ()), *(cell for row in rows[1:] for cell in row)}
    return value == "0" and not any(
        name and (name in known or is_numeric(name)) for name in names
    )


def _bare_pairs(rows: list[list[str]], wanted: Wanted) -> PairColumns | None:
    known = set(wanted.variables or ())
    start = int(
        len(rows) > 1 and all(map(is_name, rows[0])) and known.isdisjoint(rows[0])
    )
    cells = [cell for row in rows[start:] for cell in row]
    is_numbered = len(known) > 2 and all(map(str.isdecimal, cells))
    if {*map(len, rows[start:])} == {2} and (is_numbered or all(map(is_name, cells))):
        return PairColumns(start, 0, None, 2)
    return None


def _are_numbered_pairs(
    columns: list[list[str]], header: list[str], wanted: Wanted
) -> bool:
    """Decide on three columns whose first two are not plainly names."""
    left, right, _ = columns
    count, labels = len(left), {*left, *right}
    variables = wanted.variables
    if "" in labels:
        return False
    linked = not set(left).isdisjoint(right) or len(set(left)) == 1
    if count > 4:
        return linked or bool(variables and labels <= {"0", *variables})
    # So few rows could be a vector or a small matrix, which they then stay.
    pairs = {frozenset(pair) for pair in zip(left, right, strict=True)}
    if not all(map(str.isdecimal, labels)) or [*map(len, pairs)] != [2] * count:
        return False
    if count < 3:
        sizes = (2, 3) if wanted.kind == "weights" else (2,)
        if variables is None:
            return len(header) > 2 and all(map(is_name, header))
        return len(variables) not in sizes
    parse = Numbers("mask", "," if "," in "".join(columns[2]) else ".").parse
    square = np.array([[parse(cell) for cell in each[-3:]] for each in columns], float)
    is_triangle = not np.triu(square, 1).any() or not np.tril(square, -1).any()
    if variables is not None and len(variables) != 3:
        return True
    return linked and not is_triangle and not np.allclose(square, square.T, 0.1)
