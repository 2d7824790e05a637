"""Finding a square matrix, and its labels, among the cells of a file."""

from collections.abc import Callable, Sequence
from statistics import mode

import numpy as np

from ...linalg.arrays import Array
from ..cells import as_label, label_key, quote
from ..grid import Grid, Row, block, used_columns
from ..sheet import HEAD
from ..table import FileError, Kind, Table
from .common import (
    LABEL_HEADINGS,
    ambiguous,
    are_names,
    count_prose,
    counts_rows,
    starts_with_text,
    without_footer,
)


def find_square(grid: Grid, kind: Kind, sides: str | None, size: int | None) -> Table:
    """Return the square matrix in a grid.

    Args:
        grid: The cells.
        kind: What the matrix holds.
        sides: Where the user says that the labels are, if they have said.
        size: The number of variables, if the target has already shown it.
    """
    start = _find_mirrored(grid, kind, sides, size)
    if start is not None:
        header = grid.rows[start]
        grid.skip(grid.rows[:start], "above the table")
        body = without_footer(grid, grid.rows[start + 1 :], _keys(header))
        return _labelled_twice(grid, header, body)

    rows = without_footer(grid, grid.rows)
    start, top, left = _find_start(grid, rows, kind, sides, size)
    grid.skip(rows[:start], "above the table")
    body = rows[start + top :]
    if not body:
        raise FileError(f"there are no numbers in it below row {rows[start].line}")
    if top and left:
        return _labelled_twice(grid, rows[start], body)
    columns = used_columns(rows[start:])
    if top:
        labels = grid.labels_of(rows[start], columns)
        return Table(_numbers(grid, body, columns), labels)
    if left:
        labels = grid.labels_in(body, columns[0])
        values = _numbers(grid, body, columns[1:])
        _check_diagonal_is_there(values, kind, body)
        return Table(values, labels)
    return Table(_unlabelled(grid, body, columns, kind, size))


def _find_mirrored(
    grid: Grid, kind: Kind, sides: str | None, size: int | None
) -> int | None:
    """Return the row of column labels that come back as row labels, if there is one."""
    if sides not in (None, "both"):
        return None
    prose = count_prose(grid.rows)
    for start, header in enumerate(grid.rows[: min(HEAD, len(grid.rows) - 1)]):
        body = grid.rows[start + 1 :]
        # Only labels that are text are sure enough to make a title of "2024, 12".
        if start > prose and (
            grid.rows[start - 1].numbers > 2 or not starts_with_text(body)
        ):
            break
        # Under a label for each row, a blank corner is the start of a blank diagonal.
        is_named = start and len(grid.rows[start - 1].texts) == len(body) + 1
        if is_named and not (sides or header.texts or (abs(header.values) > 1).any()):
            break
        if _names_rows(header, body) and (
            sides or _is_header(grid, header, body, kind, size)
        ):
            return start
    return None


def _keys(header: Row) -> set[str | float]:
    return {label_key(as_label(cell)) for cell in header.cells if cell}


def _names_rows(header: Row, body: list[Row]) -> bool:
    """Say whether most cells of a row come back as the labels of the next rows."""
    labels = {as_label(cell) for cell in header.cells if cell}
    following = {label_key(row.label) for row in body[: len(header.cells)]}
    matches = sum(label_key(label) in following for label in labels)
    is_wide = 2 * len(labels) >= min(len(body[0].columns), len(body), 4)
    return is_wide and 2 * matches > len(labels)


def _is_header(
    grid: Grid, header: Row, body: list[Row], kind: Kind, size: int | None
) -> bool:
    """Decide on a row that mirrors the first column, as any symmetric matrix's does."""
    column = min(row.first for row in body)
    others = [k for k in header.columns if k > column]
    if not others:
        return False
    corner = header.values[column]
    if starts_with_text(body) or any(k in header.texts for k in others):
        # Text that is mirrored around a leading 1 stands for unknown entries.
        return bool(corner != 1) or any(row.label == header.label for row in body)
    if label_key(header.label) in LABEL_HEADINGS:
        return True
    body = [row for row in body if row.numbers]
    if size is not None:
        return len(body) == size
    correlations = kind == "correlation"
    if any(row.columns[-1] > others[-1] for row in body) and header.first == column:
        # There is no corner cell, as in space-aligned text.
        return are_names(header.values[header.columns], among_correlations=correlations)

    names = are_names(header.values[others], among_correlations=correlations)
    diagonal = np.diagonal(block(body[:HEAD], others[:HEAD]))
    if not np.isnan(corner):
        in_doubt = correlations and names and corner != 1 and (diagonal == 1).all()
    elif np.isnan(diagonal).all():
        in_doubt = names
    elif names:
        return True
    else:
        # A corner is usually blank, and a spoiled first entry usually is not.
        steps = np.diff(header.values[others])
        in_doubt = not header.filled[column] or (steps.size and (steps > 0).all())
    if not in_doubt:
        return False
    found = quote(header.cells[column]) if header.filled[column] else "a blank"
    raise ambiguous(
        f"{grid.place(header, column)} holds {found} where the diagonal would start, "
        "so the first row and column",
        "both",
        "none",
    )


def _find_start(
    grid: Grid, rows: list[Row], kind: Kind, sides: str | None, size: int | None
) -> tuple[int, bool, bool]:
    """Return the table's first row, and whether it has labels on top and at left."""
    start = count_prose(rows)
    left = sides in ("left", "both") if sides else starts_with_text(rows[start:])
    width = len(used_columns(rows[start:])) - left
    # The first rows of a triangle are as short as a title.
    while start and len(rows) - start < width:
        if not rows[start - 1].numbers and (not left or len(rows[start - 1].texts) > 1):
            break
        start -= 1
    table = rows[start:]
    if sides:
        top = sides in ("top", "both")
        return start - (top and start > 0 and len(table) <= width), top, left

    words = len(rows[start - 1].columns) if start else 0
    numbered = not left and width == len(table) + 1 and _numbered(table)
    is_sentence = grid.separator == " " and words > width + left
    if words >= max(width - numbered, 2) and not is_sentence:
        return start - 1, True, left or numbered
    if len(table) == width + 1 and len(table[0].columns) >= width > 0:
        return start, _is_extra_row_labels(table, width, left, kind, size), left
    if not left and width == len(table) + 1:
        leading = np.array([row.values[row.first] for row in table])
        left = are_names(leading, among_correlations=kind == "correlation")
        left = left and _fits(table, used_columns(table)[1:], kind)
    return start, False, left


def _is_extra_row_labels(
    rows: list[Row], width: int, left: bool, kind: Kind, size: int | None
) -> bool:
    """Decide on the first row of a table that has one row too many to be square."""
    first = rows[0]
    cells = first.columns[-width:]
    if any(column in first.texts for column in cells):
        return len(first.columns) == width or first.values[first.first] != 1
    if not _fits(rows[1:], cells, kind):
        return False
    correlations = kind == "correlation"
    if size == width or are_names(first.values[cells], among_correlations=correlations):
        return True
    raise ambiguous(
        f"there are {len(rows)} rows and {width} columns, so the matrix is not square, "
        f"and row {first.line}",
        "both" if left else "top",
        "left" if left else "none",
    )


def _fits(rows: list[Row], columns: list[int], kind: Kind) -> bool:
    """Say whether a block looks like the matrix, once numbers are taken for labels."""
    values = block(rows[:HEAD], columns[:HEAD])
    if kind == "correlation":
        return not (abs(np.diagonal(values) - 1) > 1e-3).any()
    return not (abs(values / 2 - values.T / 2) > 1e-3 * abs(values)).any()


def _numbered(rows: list[Row]) -> bool:
    return counts_rows([row.label for row in rows])


def _abbreviates(name: str, label: str) -> bool:
    """Say whether a heading is a label with letters left out, as Stata and R do."""
    letters = iter(label)
    is_short = 5 <= len(name) < len(label) and name[0] == label[0]
    return is_short and all(letter in letters for letter in name.replace("~", ""))


def _is_abbreviated(names: list[str], labels: list[str]) -> bool:
    """Say whether each heading is its row's label, or else short for it alone."""
    known = set(map(label_key, labels))
    return known != set(map(label_key, names)) and all(
        name == label or (label_key(name) not in known and _abbreviates(name, label))
        for name, label in zip(names, labels, strict=True)
    )


def _labelled_twice(grid: Grid, header: Row, body: list[Row]) -> Table:
    firsts = [row.first for row in body]
    column = mode(firsts) if starts_with_text(body) else min(firsts)
    grid.check_numbers(body, column + 1)
    labels = grid.labels_in(body, column)
    cells = header.columns
    has_corner = cells[0] <= column and (
        len(cells) > len(body) or used_columns(body)[-1] <= cells[-1]
    )
    if has_corner and len(cells) == len(body):
        # A triangle without its diagonal leaves the last column empty.
        has_corner = label_key(header.label) not in map(label_key, labels)
    corner = header.label if has_corner else ""
    cells = cells[has_corner:]
    if not cells:
        raise FileError(f"row {header.line} should hold the column labels")
    # R and space-aligned text leave out the corner, so the labels sit one cell early.
    shift = int(cells[0] <= column)
    columns = sorted({k + shift for k in cells}.union(used_columns(body)) - {column})
    names = grid.labels_of(header, [k - shift for k in columns])

    if len(names) == len(labels) and set(names) != set(labels):
        if counts_rows(labels) and not counts_rows(names):
            labels = names
        elif counts_rows(names) and set(names).isdisjoint(labels):
            names = labels
        elif _is_abbreviated(names, labels):
            grid.sheet.notes.append("the column labels abbreviate the row labels")
            names = labels
    order = _match(
        labels,
        names,
        lambda k: grid.place(body[k], column),
        lambda k: grid.place(header, columns[k] - shift),
    )
    values = _numbers(grid, body, columns)
    return Table(
        values if order is None else values.take(order, axis=1), labels, corner
    )


def _match(
    labels: list[str],
    names: list[str],
    row_place: Callable[[int], str],
    column_place: Callable[[int], str],
) -> list[int] | None:
    """Return the column of each row label, or ``None`` if they are in order."""
    rows: Sequence[str | float] = labels
    columns: Sequence[str | float] = names
    if set(labels) != set(names):
        rows, columns = list(map(label_key, labels)), list(map(label_key, names))
    if rows == columns:
        return None
    shape = ""
    if len(rows) != len(columns):
        shape = f" ({len(rows)} rows and {len(columns)} columns: it is not square)"
    for keys, typed, others, place, side in (
        (rows, labels, set(columns), row_place, "column"),
        (columns, names, set(rows), column_place, "row"),
    ):
        seen = set()
        for k, key in enumerate(keys):
            if key not in others:
                spare = others.difference(keys) if side == "column" else ()
                unmatched = (n for n in names if label_key(n) in spare)
                advice = next((f", and {quote(n)} has no row" for n in unmatched), "")
                raise FileError(
                    f"{place(k)}: the label {quote(typed[k])} has no {side}{advice}"
                    f"{shape}; mend the labels, or pick the table with --range"
                )
            if key in seen:
                raise FileError(
                    f"{place(k)}: the label {quote(typed[k])} appears twice, so rows "
                    "and columns cannot be matched"
                )
            seen.add(key)
    positions = {key: k for k, key in enumerate(columns)}
    return [positions[key] for key in rows]


def _unlabelled(
    grid: Grid, body: list[Row], columns: list[int], kind: Kind, size: int | None
) -> Array:
    # A mask, or a triangle without its diagonal, has blank rows that count.
    lines = sorted([row.line for row in body] + grid.blank_lines)
    n = len(lines)
    if grid.separator and grid.blank_lines and {len(r.values) for r in body} == {n}:
        grid.check_numbers(body, 0)
        values = np.full((n, n), np.nan)
        values[np.searchsorted(lines, [row.line for row in body])] = block(
            body, range(n)
        )
        if n == size or (size is None and np.isnan(np.diagonal(values)).all()):
            return values
    values = _numbers(grid, body, columns)
    _check_diagonal_is_there(values, kind, body)
    return values


def _check_diagonal_is_there(values: Array, kind: Kind, body: list[Row]) -> None:
    """Refuse a triangle whose longest side would be taken for the diagonal."""
    diagonal = np.diagonal(values)
    if kind != "correlation" or len(values) < 2 or (diagonal == diagonal[0]).all():
        return
    blank = np.isnan(values)
    one_sided = not (~blank & ~blank.T).sum() > len(values)
    if one_sided and not blank.diagonal().any() and not (diagonal == 1).any():
        raise FileError(
            f"row {body[0].line} starts a triangle with {diagonal[0]:g} where the "
            "diagonal should be; add the diagonal of ones, or labels on both sides"
        )


def _numbers(grid: Grid, body: list[Row], columns: list[int]) -> Array:
    """Return the square block of numbers, placing the short lines of a triangle."""
    if not columns:
        raise FileError(f"there are no numbers in it from row {body[0].line} on")
    grid.check_numbers(body, columns[0])
    n = len(body)
    lengths = [max(len(row.values) - columns[0], 0) for row in body]
    steps = set(np.diff(lengths).tolist()) if grid.separator else set()
    is_triangle = steps in ({1}, {-1}) and min(lengths) <= 2
    if not is_triangle:
        grid.check_lengths(body, columns[-1] + 1)
    if n != len(columns):
        raise FileError(
            f"expected a square matrix, found {n} rows (row {body[0].line} to row "
            f"{body[-1].line}) and {len(columns)} columns of numbers; use --range to "
            "pick the table, --labels to say where its labels are, or --observations "
            "for raw data"
        )
    values = block(body, columns)
    if is_triangle and steps == {-1}:
        shortfall = n - sum(k >= columns[0] for k in body[0].columns)
        for k, row in enumerate(values):
            row[:] = np.roll(row, k + shortfall)
    return values
