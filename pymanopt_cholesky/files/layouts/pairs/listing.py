"""From the rows of a list to the matrix that they stand for."""

import re
from array import array
from itertools import islice

import numpy as np

from ....linalg.arrays import Array
from ...cells import as_label, is_numeric, is_value, label_key, quote, quote_some
from ...grid import Grid
from ...sheet import HEAD, Record, cell_at, trimmed
from ...table import FileError, Table, Wanted, check_size
from ..base import Doubt, Reading
from ..headings import NOTE
from .columns import Columns, doubt_header, given_columns
from .detection import detect_columns

# What a pair that is not listed stands for. Otherwise it is a gap.
_ABSENT = {
    "weights": "has weight 0",
    "mask": "is free",
    "bound": "has no bound",
    "entries": "is not marked",
    "groups": "is not tied",
    "zero": "is 0",
}
# Two values of one pair may differ by this share, as mirror cells may.
_ROUNDING = 1.000001e-6


def read_pairs(grid: Grid, wanted: Wanted) -> Reading | None:
    """Return the matrix, if the user or the first rows say that the grid is a list."""
    find = given_columns if wanted.hints.columns else detect_columns
    if (columns := find(grid, wanted)) is None:
        return None
    names, pairs, values, footer = _read(grid, columns, wanted)
    labels, positions, note = _order(names, pairs, wanted)
    check_size(len(labels), len(labels))
    pairs[:, 1:] = positions[pairs[:, 1:]]
    known = ~np.isnan(values)
    matrix = _placed(pairs[known], values[known], labels, wanted)
    doubts = doubt_header(grid, columns, wanted)
    for line, cells in [*grid.head[: columns.start][-1:], *footer]:
        text = cell_at(cells, columns.picked[-1]) * (len(cells) == columns.width)
        if re.fullmatch(r"(?i)[-+]?(inf\w{0,5}|\d*[.,]\d.*|#\w.*[!?])", text):
            doubts += [Doubt(f"row {line} was skipped, for its value {quote(text)}")]
    doubts += [Doubt("every name '.' counts as one variable")] * ("." in labels)
    doubts += [] if wanted.variables else _twins(labels, matrix)

    is_metric = wanted.kind == "covariance" and wanted.variables is not None
    role = "zero" if is_metric or wanted.hints.absent_is_zero else wanted.kind
    absent = np.ones(matrix.shape, bool)
    # A target's own diagonal is never 0: it is 1, or a variance that is missing.
    np.fill_diagonal(absent, wanted.variables is not None)
    absent[pairs[:, 1], pairs[:, 2]] = absent[pairs[:, 2], pairs[:, 1]] = False
    if role in ("weights", "mask", "zero"):
        matrix[absent], absent[:] = 0.0, False
    note = f"a list of {len(values):,} pair{'s' * (len(values) > 1)}{note}"
    for k in columns.picked[2:] if columns.width > 3 else ():
        heading = cell_at(columns.header, k) or str(k + grid.offset + 1)
        note += f" with their values in column {quote(heading)}"
    absence = _ABSENT.get(wanted.hints.role) or _ABSENT.get(role, "is a gap")
    table = Table(matrix, labels, absent=int(np.count_nonzero(absent)) // 2)
    start = grid.head[columns.start - bool(columns.header)][0]
    return Reading(table, start, footer, doubts, f"{note}, where any other {absence}")


def _read(
    grid: Grid, columns: Columns, wanted: Wanted
) -> tuple[list[str], Array, Array, list[Record]]:
    """Return the names, each pair's row and names' positions, the values, the notes."""
    typed, names, footer = dict[str, int](), dict[str, int](), list[Record]()
    pairs, values, first = array("q"), array("d"), ""
    parse, is_spaced = grid.numbers(wanted).parse, grid.separator == " "
    left, right, *third = columns.picked
    # Between spaces, a cell that is left out moves all those after it.
    fewest = columns.width * bool(is_spaced and wanted.hints.columns) - grid.has_marks
    for line, cells in islice(trimmed(grid.records()), columns.start, None):
        check_size(line, 0, HEAD)
        # pandas leaves a first name blank while it stays the same.
        if is_spaced and len(cells) == 2 and third == [2] and is_value(cells[-1]):
            cells = ["", *cells]
        text, second = cell_at(cells, third[0]) if third else "1", cell_at(cells, right)
        is_text = second not in typed and not (text and is_value(text))
        is_note = is_text and (not second or is_spaced or NOTE.match(cells[0]))
        if is_note and typed.keys().isdisjoint(cells[: left + 1]):
            footer.append((line, cells))
            continue
        first = cell_at(cells, left) or first
        if footer or not (first and second and fewest <= len(cells) <= columns.width):
            line, cells = footer[0] if footer else (line, cells)
            fault = f"expected two names and a value, found {quote(' '.join(cells))}"
            raise FileError(f"row {line}: {fault}")
        if (value := parse(text)) is None:
            raise grid.not_a_number(line, third[0], text)
        for name in (first, second):
            if name not in typed:
                typed[name] = names.setdefault(as_label(name), len(names))
        pairs.extend((line, typed[first], typed[second]))
        values.append(value)
    if not values:
        raise FileError("there are no pairs in it")
    return list(names), np.array(pairs).reshape(-1, 3), np.array(values), footer


def _order(
    names: list[str], pairs: Array, wanted: Wanted
) -> tuple[list[str], Array, str]:
    """Return the labels of the matrix, each name's position among them, and a note."""
    labels, note = list(wanted.variables or names), ""
    if not wanted.variables and all(isinstance(label_key(x), float) for x in names):
        labels.sort(key=label_key)
    if len(set(labels)) < len(labels):
        raise FileError("the target has a label twice, so pairs cannot be matched")
    is_numbered = labels == [str(k + 1) for k in range(len(labels))]
    if is_numbered and "0" in names and all(map(str.isdecimal, names)):
        names, note = [str(int(name) + 1) for name in names], " numbered from 0"
    exact = {label: k for k, label in enumerate(labels)}
    loose = {label_key(label): k for k, label in enumerate(labels)}
    loose = loose if len(loose) == len(labels) else {}
    positions = [exact.get(name, loose.get(label_key(name), -1)) for name in names]
    for k in np.flatnonzero(np.array(positions) < 0)[:1]:
        line = pairs[(pairs[:, 1:] == k).any(axis=1).argmax(), 0]
        raise FileError(
            f"row {line}: the target has no variable {quote(names[k])}; its own are "
            f"{quote_some(labels, 3)}"
        )
    return labels, np.array(positions), note


def _twins(labels: list[str], matrix: Array) -> list[Doubt]:
    """Warn of two names that may be spellings of one, since no pair joins them."""
    seen: dict[str | float, int] = {}
    for k, label in enumerate(labels):
        other = seen.setdefault(label_key(label), k)
        if other != k and np.isnan([matrix[k, other], matrix[other, k]]).all():
            twins = f"{quote(labels[other])} and {quote(label)}"
            return [Doubt(f"{twins} count as two variables")]
    return []


def _placed(pairs: Array, values: Array, labels: list[str], wanted: Wanted) -> Array:
    """Refuse two values for one pair, unless they are the triangles to be averaged."""
    lines, first, second = pairs.T
    matrix = np.full((len(labels), len(labels)), np.nan)
    matrix[first, second] = values
    slack = _ROUNDING * np.maximum(abs(values), wanted.kind in ("correlation", "bound"))
    for i, j in ((first, second), (second, first))[: 2 - wanted.hints.symmetrize]:
        for k in np.flatnonzero(abs(matrix[i, j] / 2 - values / 2) > slack / 2)[:1]:
            other = np.flatnonzero((first == i[k]) & (second == j[k]))[-1]
            advice = "; --symmetrize averages the two" * (i is second)
            if all(map(is_numeric, labels)) and wanted.variables is None:
                advice += "; if this is raw data, add --observations"
            raise FileError(
                f"rows {lines[k]} and {lines[other]} contradict each other: the pair "
                f"{quote(labels[first[k]])}, {quote(labels[second[k]])} is listed "
                f"twice, with {values[k]:.12g} and {values[other]:.12g}{advice}"
            )
    return matrix
