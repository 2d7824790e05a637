"""Where a square matrix starts, and on which of its sides there are labels."""

import numpy as np

from ....linalg.arrays import Array
from ...cells import as_label, counts_rows, label_key, quote
from ...sheet import HEAD, cell_at
from ...table import Wanted
from ..base import Doubt, labels_or_numbers
from ..headings import LABEL_HEADINGS
from ..mirror import find_mirrored
from .margins import count_prose, starts_with_text, without_footer
from .rows import Row, are_names, block, used_columns

# The rows of a table, whether it has labels on top and at left, and any doubt of that.
Sides = tuple[list[Row], bool, bool, Doubt | None]
# From so many signs of labels on, that reading is possible, as likely, and sure.
_POSSIBLE, _EVEN, _SURE = 2, 3, 100


def find_sides(rows: list[Row], wanted: Wanted) -> Sides:
    """Go by headings that come back as row labels, or else by the table's shape."""
    grid, doubt = rows[0].grid, None
    sides, start = wanted.hints.labels or grid.sides, find_mirrored(grid)
    if start is not None and sides != "top" and wanted.hints.labels in (None, "both"):
        header, column = rows[start], rows[start + 1].first
        signs = _SURE if sides == "both" else _signs_of_labels(rows, start, wanted)
        # Only labels that are text are sure enough to make a title of "2024, 12".
        if start > count_prose(rows) and not starts_with_text(rows[start + 1 :]):
            signs = 0
        if _POSSIBLE <= signs < _SURE:
            found = quote(header.label) if header.first == column else "a blank"
            what = f"{header.place(column)} holds {found}, so the first row and column"
            doubt = labels_or_numbers(what, "both", "none")
            doubt = doubt._replace(is_even=signs >= _EVEN and not sides)
        if signs >= _EVEN and sides != "none":
            keys = {label_key(as_label(cell)) for cell in header.cells}
            return without_footer(rows, keys)[start:], True, True, doubt
    used, top, left, other = _by_shape(without_footer(rows), wanted, sides)
    return used, top, left, other if top or left else doubt


def _signs_of_labels(rows: list[Row], start: int, wanted: Wanted) -> int:
    """Weigh a row that mirrors the first column, as any symmetric matrix's does."""
    header, body = rows[start], rows[start + 1 :]
    column = min(row.first for row in body)
    if not (others := [k for k in header.columns if k > column]):
        return 0
    if starts_with_text(body) or any(k in header.texts for k in others):
        # Text that is mirrored around a leading 1 stands for unknown entries.
        is_repeated = any(row.label == header.label for row in body)
        return _SURE if header.values[column] != 1 or is_repeated else 0
    # Under a label for each row, a blank corner is the start of a blank diagonal.
    is_named = start and len(rows[start - 1].texts) == len(body) + 1
    if is_named and not (header.texts or (abs(header.values) > 1).any()):
        return 0
    if label_key(header.label) in LABEL_HEADINGS:
        return _SURE
    body = [row for row in body if row.numbers]
    if wanted.variables is not None:
        return _SURE * (len(body) == len(wanted.variables))
    correlations = wanted.kind == "correlation"
    if any(row.columns[-1] > others[-1] for row in body) and header.first == column:
        # There is no corner cell, as in space-aligned text.
        names = are_names(header.values[header.columns], correlations)
        return _SURE if names else _EVEN
    return _signs_on_edge(header, body[:HEAD], [column, *others], correlations)


def _signs_on_edge(
    header: Row, body: list[Row], columns: list[int], correlations: bool
) -> int:
    """Count how a first row of numbers differs from the matrix that it would head."""
    corner, edge = header.values[columns[0]], header.values[columns[1:]]
    inner, steps = block(body, columns[1 : HEAD + 1]), np.diff(edge)
    has_corner, diagonal = header.filled[columns[0]], inner.diagonal()
    is_blank, rises = np.isnan(diagonal).all(), steps.size and steps.min() > 0
    if np.isnan(corner) and are_names(edge, correlations):
        return _EVEN if is_blank else _SURE
    if np.isnan(corner) and not is_blank:
        return _EVEN if rises or not has_corner else 0
    if np.isnan(edge).any() or len(np.unique(edge)) < max(len(edge), 2):
        return 0
    # Tenors and strikes are in order, and mostly whole or in quarters.
    entries = abs(inner[np.isfinite(inner) & (np.eye(*inner.shape) == 0)])
    is_round = edge % 0.25 == 0
    falls = steps.max() < 0 and (is_round.all() or np.allclose(steps, steps[0]))
    is_ordered = rises or falls if len(edge) > 2 else rises and is_blank and edge[0] > 0
    signs = int(is_ordered) + _is_rounder(edge, entries, 4)
    if is_blank and len(edge) > 2 and _is_rounder(edge, entries, 20):
        signs = max(signs, 2 if rises else 1)
    # As covariances, these would give a correlation far beyond 1.
    if not correlations and edge[0] ** 2 > 4 * abs(corner * diagonal[0]):
        signs += 2 * are_names(edge)
    unit = 1 if is_blank else diagonal[0]
    is_alike = unit in (0, 1, 100) and (is_blank or all(diagonal == unit))
    if not (correlations and is_alike):
        return signs
    # Against a diagonal that is all alike, a corner or an edge can stand out.
    cells = [cell_at(row.cells, k) for row in body[:2] for k in columns[1:3]]
    large = sum(abs(edge[is_round]) >= entries.max(initial=max(unit, 1)))
    is_odd = abs(corner - unit) > 0.5 or (cells[0] and not has_corner)
    is_respelled = ("%" in "".join(cells)) != ("%" in header.cells[columns[1]])
    return int(signs + is_blank + min(large, 2) + 2 * bool(is_odd) + 3 * is_respelled)


def _is_rounder(edge: Array, entries: Array, parts: int) -> bool:
    """Say whether an edge is all in such parts of 1, where many entries are not."""
    rests = [(numbers % 1 * parts).round(9) % 1 for numbers in (edge, entries)]
    return bool(not rests[0].any() and 2 * np.count_nonzero(rests[1]) > len(entries))


def _by_shape(rows: list[Row], wanted: Wanted, sides: str | None) -> Sides:
    correlations = wanted.kind == "correlation"
    start = count_prose(rows, years=len(rows) > 2 and starts_with_text(rows[-3:]))
    left = sides in ("left", "both") if sides else starts_with_text(rows[start:])
    width = len(used_columns(rows[start:])) - left
    # The first rows of a triangle are as short as a title.
    while start and len(rows) - start < width:
        if not rows[start - 1].numbers and (not left or len(rows[start - 1].texts) > 1):
            break
        start -= 1
    table, first = rows[start:], rows[start]
    if sides:
        top = sides in ("top", "both")
        is_above = top and start > 0 and len(table) <= width
        return rows[start - is_above :], top, left, None

    words = len(rows[start - 1].columns) if start else 0
    is_wide = not left and width == len(table) + 1
    numbered = is_wide and counts_rows([row.label for row in table])
    is_sentence = first.grid.separator == " " and words > width + left
    if words >= max(width - numbered, 2) and not is_sentence:
        return rows[start - 1 :], True, left or numbered, None
    if is_wide and _fits(table, used_columns(table)[1:], correlations):
        left = are_names(block(table, used_columns(table)[:1])[:, 0], correlations)
    if len(table) != width + 1 or not len(first.columns) >= width > 0:
        return table, False, left, None

    # There is one row too many for a square.
    columns = first.columns[-width:]
    if any(column in first.texts for column in columns):
        top = len(first.columns) == width or first.values[first.first] != 1
        return table, bool(top), left, None
    top = _fits(table[1:], columns, correlations)
    is_sure = are_names(first.values[columns], correlations)
    if not top or is_sure or len(wanted.variables or ()) == width:
        return table, top, left, None
    what = f"it is not square ({len(table)} rows, {width} columns), so row {first.line}"
    yes, no = ("both", "left") if left else ("top", "none")
    return table, True, left, labels_or_numbers(what, yes, no)


def _fits(rows: list[Row], columns: list[int], correlations: bool) -> bool:
    """Say whether a block looks like the matrix, once numbers are taken for labels."""
    size = min(len(rows), len(columns), HEAD)
    values = block(rows[:size], columns[:size])
    if correlations:
        return not (abs(np.diagonal(values) - 1) > 1e-3).any()
    return not (abs(values / 2 - values.T / 2) > 1e-3 * abs(values)).any()
