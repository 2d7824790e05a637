"""Telling a list of pairs from a matrix, and finding its names and its values."""

import re
from typing import NamedTuple

import numpy as np

from ..cells import Numbers, as_label, is_name, is_numeric, is_value, label_key, quote
from ..sheet import Record, cell_at
from ..table import FileError, Wanted
from .common import counts_rows

_VALUE_HEADING = re.compile(
    r"(pearson|spearman|kendall)?('?s)?(r|rho|tau|cor+|correlation|coef(ficient)?|estimate"
    r"|cov|covariance|value|weight|freq)"
)
# A list of pairs has a few statistics at most.
_WIDEST = 16


class PairColumns(NamedTuple):
    """Where a list of pairs starts, and what its columns hold.

    Attributes:
        start: The position of its first pair among the rows that are not empty.
        first: The column of the first name. The second name is in the next.
        value: The column of the values, or ``None`` for a mask that just lists pairs.
        width: The number of columns.
    """

    start: int
    first: int
    value: int | None
    width: int


def find_pair_columns(head: list[Record], wanted: Wanted) -> PairColumns | None:
    """Return the columns, if the first rows of a sheet are a list of pairs."""
    rows = [cells for _, cells in head]
    if not rows or max(map(len, rows)) > _WIDEST:
        return None
    if wanted.kind == "mask" and (bare := _bare_pairs(rows, wanted)):
        return bare
    listed = [k for k, row in enumerate(rows) if _is_listing(row)]
    if not listed:
        return None
    start = listed[0] + (
        len(listed) > 1 and _is_pandas_header(rows[listed[0] :], wanted)
    )
    # The short rows of a triangle have no place in a list.
    short = [
        k
        for k, row in enumerate(rows)
        if k not in listed and not any(map(is_name, row))
    ]
    if any(k > start or len(rows[k]) > 1 for k in short):
        return None
    body = [rows[k] for k in listed if k >= start]
    width = max(map(len, body))
    columns = {k: [cell_at(row, k) for row in body] for k in range(width)}
    columns = {k: cells for k, cells in columns.items() if any(cells)}
    if len(columns) > 3 and counts_rows(columns[min(columns)]):
        del columns[min(columns)]
    names = [k for k, cells in columns.items() if _holds_names(cells)]
    first = next((k for k in names if k + 1 in names), None)
    values = [k for k in columns if k not in names]
    labels = {as_label(cell) for k in names for cell in columns[k] if cell}
    # The first pairs may have a blank, or a slip, for their value.
    while (
        first is not None
        and start
        and labels.intersection(rows[start - 1][first : first + 2])
    ):
        if (
            labels.intersection(rows[start - 1][first + 2 :])
            or len(rows[start - 1]) < 2
        ):
            break
        start -= 1
    header = rows[start - 1] if start and len(rows[start - 1]) >= width - 1 else []
    header = [""] * (width - len(header)) * bool(header) + header
    if labels.intersection(as_label(cell_at(header, k)) for k in values):
        return None  # Headings that come back as labels belong to a matrix.

    if first is None:
        first, *rest = columns
        if len(rest) != 2 or rest[0] != first + 1 or rest[1] in names:
            return None
        if not _are_numbered_pairs(list(columns.values()), header, wanted):
            return None
        return PairColumns(start, first, rest[1], width)
    left, right = set(columns[first]), set(columns[first + 1])
    if wanted.kind == "weights" and wanted.variables:
        known = set(wanted.variables)
        if known.isdisjoint(left) != known.isdisjoint(right) and len(body) > 1:
            return None  # Variable weights, with a group or a description.
    named = [k for k in values if _VALUE_HEADING.fullmatch(_key(cell_at(header, k)))]
    if len(values) == 1 or len(named) == 1:
        return PairColumns(start, first, (named or values)[0], max(width, len(header)))
    if values and len(left & right) > 1 and len(values) != len(body):
        found = ", ".join(quote(cell_at(header, k) or str(k + 1)) for k in values)
        raise FileError(
            f"it lists pairs with several columns of numbers ({found}); head the right "
            "one 'value', or pick the names and that column with --range"
        )
    return None


def _key(cell: str) -> str:
    return str(label_key(as_label(cell)))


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
    start = int(len(rows) > 1 and known.isdisjoint(rows[0]))
    if all(len(row) == 2 and all(map(is_name, row)) for row in rows[start:]):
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
