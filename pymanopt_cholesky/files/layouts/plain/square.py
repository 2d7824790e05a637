"""A square matrix, with labels on any of its sides."""

from collections import Counter
from statistics import mode

import numpy as np

from ....linalg.arrays import Array
from ...cells import counts_rows, label_key, quote
from ...table import FileError, Table, Wanted
from ..base import Reading
from .margins import reading_of, starts_with_text
from .rows import Row, labels_in, numbers_in, refuse_text, used_columns
from .sides import find_sides


def read_square(rows: list[Row], blank_lines: list[int], wanted: Wanted) -> Reading:
    """Return the square matrix that the rows hold, or say why they hold none."""
    used, top, left, doubt = find_sides(rows, wanted)
    body, columns, layout = used[top:], used_columns(used), ""
    if top and left and body:
        table, layout = _labelled_twice(used[0], body)
    elif not (top or left) and (padded := _with_blank_rows(body, blank_lines, wanted)):
        table = padded
    else:
        labels = labels_in(body, columns[0]) if left else None
        labels = used[0].headings(columns) if top else labels
        table = Table(_square(body, columns[left:]), labels)
        if wanted.kind == "correlation" and not top:
            _check_diagonal_is_there(table.values, body[0].line)
    return reading_of(table, rows, used, doubt)._replace(layout=layout)


def _labelled_twice(header: Row, body: list[Row]) -> tuple[Table, str]:
    """Return the matrix, and a word on its layout if that is not the plain one."""
    firsts, used, cells = (
        [row.first for row in body],
        used_columns(body),
        header.columns,
    )
    column = mode(firsts) if starts_with_text(body) else min(firsts)
    refuse_text(body, range(column + 1, used[-1] + 1))
    labels = labels_in(body, column)
    # A triangle without its diagonal leaves the last column empty.
    is_label = len(cells) == len(body) and label_key(header.label) in map(
        label_key, labels
    )
    is_long = len(cells) > len(body) or (used[-1] <= cells[-1] and not is_label)
    corner = header.label if cells[0] <= column and is_long else ""
    if not (cells := cells[bool(corner) :]):
        raise FileError(f"row {header.line} should hold the column labels")
    # R and space-aligned text leave out the corner, so the labels sit one cell early.
    shift = int(cells[0] <= column)
    columns = sorted({k + shift for k in cells}.union(used) - {column})
    names, note = header.headings([k - shift for k in columns]), ""

    if len(names) == len(labels) and set(names) != set(labels):
        if triangle := _without_diagonal(body, columns, labels, names):
            return triangle, "a triangle without its diagonal"
        if counts_rows(labels) and not counts_rows(names):
            labels = names
        elif counts_rows(names) and set(names).isdisjoint(labels):
            names = labels
        elif _is_abbreviated(names, labels):
            names, note = labels, "the column labels abbreviate the row labels"
    places = [(row, column) for row in body], [(header, k - shift) for k in columns]
    order, values = _match(labels, names, *places), _square(body, columns)
    values = values if order is None else values.take(order, axis=1)
    return Table(values, labels, corner, notes=(note,)), ""


def _without_diagonal(
    body: list[Row], columns: list[int], labels: list[str], names: list[str]
) -> Table | None:
    """Add the empty row and column that R's ``as.dist`` and some journals leave out."""
    if names[1:] == labels[:-1] and len(body[0].columns) == 2:
        labels, padding = names[:1] + labels, ((1, 0), (0, 1))
    elif names[:-1] == labels[1:] and body[0].grid.separator != " ":
        labels, padding = labels[:1] + names, ((0, 1), (1, 0))
    else:
        return None
    values = np.pad(numbers_in(body, columns, 0), padding, constant_values=np.nan)
    is_odd = np.any(abs(values.diagonal() - 1) > 0) or len(set(labels)) < len(labels)
    return None if is_odd or len(labels) < 3 else Table(values, labels)


def _is_abbreviated(names: list[str], labels: list[str]) -> bool:
    """Say whether each heading is its row's label, or else short for it alone."""

    def abbreviates(name: str, label: str) -> bool:
        # Stata and R leave letters out, and Stata marks the place.
        letters = iter(label)
        is_short = 5 <= len(name) < len(label) and name[0] == label[0]
        return is_short and all(letter in letters for letter in name.replace("~", ""))

    known = set(map(label_key, labels))
    return known != set(map(label_key, names)) and all(
        name == label or (label_key(name) not in known and abbreviates(name, label))
        for name, label in zip(names, labels, strict=True)
    )


def _match(
    labels: list[str], names: list[str], *places: list[tuple[Row, int]]
) -> list[int] | None:
    """Return the column of each row label, or ``None`` if they are in order."""
    key = str if set(labels) == set(names) else label_key
    rows, columns = list(map(key, labels)), list(map(key, names))
    if rows == columns:
        return None
    faults = []
    sides = (labels, set(columns), "column"), (names, set(rows), "row")
    for (texts, others, side), cells in zip(sides, places, strict=True):
        counts = Counter(map(key, texts))
        for text, (row, column) in zip(texts, cells, strict=True):
            if key(text) not in others or counts[key(text)] > 1:
                fault = "appears twice" if key(text) in others else f"has no {side}"
                faults.append((row, column, f"{quote(text)} {fault}"))
                break
    if faults:
        shape = f" ({len(rows)} rows and {len(columns)} columns: it is not square)"
        raise FileError(
            f"{faults[0][0].place(faults[0][1])}: the label "
            + ", and ".join(dict.fromkeys(fault for *_, fault in faults))
            + f"{shape * (len(rows) != len(columns))}; mend the labels, or pick the "
            "table with --range"
        )
    positions = {each: k for k, each in enumerate(columns)}
    return [positions[each] for each in rows]


def _with_blank_rows(rows: list[Row], blank: list[int], wanted: Wanted) -> Table | None:
    """Return a mask, or a triangle without its diagonal, whose blank rows count."""
    lines, n = [row.line for row in rows], len(rows) + len(blank)
    if not (blank and rows[0].grid.separator) or {len(r.values) for r in rows} != {n}:
        return None
    values, places = np.full((n, n), np.nan), np.searchsorted(blank, lines)
    values[places + np.arange(len(rows))] = numbers_in(rows, [*range(n)], n)
    is_blank = np.isnan(values.diagonal()).all()
    fits = len(wanted.variables) == n if wanted.variables else is_blank
    return Table(values) if fits else None


def _check_diagonal_is_there(values: Array, line: int) -> None:
    """Refuse a triangle whose longest side would be taken for the diagonal."""
    diagonal, known = values.diagonal(), ~np.isnan(values)
    is_odd = known.diagonal().all() and 1 not in diagonal and np.ptp(diagonal) > 0
    if is_odd and np.count_nonzero(known & known.T) == len(values):
        raise FileError(
            f"row {line} starts a triangle with {diagonal[0]:g} where the diagonal "
            "should be; add the diagonal of ones, or labels on both sides"
        )


def _square(body: list[Row], columns: list[int]) -> Array:
    """Return the square block of numbers, placing the short lines of a triangle."""
    lengths = [max(len(row.values) - min(columns[:1], default=0), 0) for row in body]
    steps = set(np.diff(lengths).tolist()) if body and body[0].grid.separator else set()
    is_triangle = steps in ({1}, {-1}) and min(lengths) <= 2
    values = numbers_in(
        body, columns, 0 if is_triangle else max(columns, default=0) + 1
    )
    if len(body) != len(columns):
        raise FileError(
            f"expected a square matrix, found {len(body)} rows (row {body[0].line} to "
            f"row {body[-1].line}) and {len(columns)} columns of numbers; use --range "
            "to pick the table, --labels to say where its labels are, or "
            "--observations for raw data"
        )
    if is_triangle and steps == {-1}:
        shortfall = len(body) - sum(k >= columns[0] for k in body[0].columns)
        for k, row in enumerate(values):
            row[:] = np.roll(row, k + shortfall)
    return values
