"""Lists of pairs: two names and a value in each row."""

from array import array
from itertools import islice

import numpy as np

from ...linalg.arrays import Array
from ..cells import Numbers, as_label, is_numeric, is_value, label_key, quote
from ..sheet import HEAD, Record, Sheet, cell_at, trimmed
from ..table import FileError, Style, Table, Wanted, check_size
from .pair_columns import PairColumns, find_pair_columns

# What a pair that is not listed stands for. Otherwise it is a gap.
_ABSENT = {
    "weights": "has weight 0",
    "mask": "is free",
    "bound": "has no bound",
    "entries": "is not marked",
    "groups": "is not tied",
    "metric": "is 0",
}
# Two values of one pair may differ by this share, as mirror cells may.
_ROUNDING = 1.000001e-6


def find_pairs(sheet: Sheet, wanted: Wanted) -> Table | None:
    """Return the matrix that a list of pairs stands for, if the sheet is one."""
    head = sheet.peek()
    if (columns := find_pair_columns(head, wanted)) is None:
        return None
    sheet.skip_records(head[: max(columns.start - 1, 0)], "above the table")
    numbers = sheet.numbers(wanted)
    names, pairs, values = _read(sheet, columns, numbers)
    labels, positions = _order(names, pairs, wanted, sheet)
    check_size(len(labels), len(labels))
    lines, first, second = pairs[:, 0], *positions[pairs[:, 1:]].T

    matrix = np.full((len(labels), len(labels)), np.nan)
    known = ~np.isnan(values)
    matrix[first[known], second[known]] = values[known]
    _check_repeats(
        lines[known], first[known], second[known], values[known], wanted, labels
    )
    is_metric = wanted.kind == "covariance" and wanted.variables is not None
    role = "metric" if is_metric else wanted.kind
    if role in ("weights", "mask", "metric"):
        absent = np.ones(matrix.shape, bool)
        absent[first, second] = absent[second, first] = False
        matrix[absent] = 0.0
    note = f"a list of {len(values):,} pair{'s' * (len(values) > 1)}"
    note += f" with their values in column {quote(columns.heading)}" * bool(
        columns.heading
    )
    absence = _ABSENT.get(wanted.hints.role) or _ABSENT.get(role, "is a gap")
    note += f", where any other {absence}"
    sheet.replace((), note, None)
    return Table(
        matrix,
        labels,
        style=Style(decimal=numbers.decimal),
        warnings=_twins(labels, matrix) if wanted.variables is None else (),
    )


def _read(
    sheet: Sheet, columns: PairColumns, numbers: Numbers
) -> tuple[list[str], Array, Array]:
    """Return the names; each pair's row number and names' positions; and the values."""
    typed: dict[str, int] = {}
    names: dict[str, int] = {}
    pairs, values, previous = array("q"), array("d"), ""
    footer: list[Record] = []
    for line, cells in islice(trimmed(sheet.records), columns.start, None):
        check_size(line, 0, HEAD)
        # pandas leaves a first name blank while it stays the same.
        is_short = sheet.separator == " " and len(cells) == 2 == columns.value
        if is_short and is_value(cells[-1]):
            cells = ["", *cells]
        previous = first = cell_at(cells, columns.first) or previous
        second = cell_at(cells, columns.first + 1)
        text = "1" if columns.value is None else cell_at(cells, columns.value)
        plain = numbers.plain([text])
        value = plain[0] if plain else numbers.parse(text)
        is_text = second not in typed and not (text and is_value(text))
        if is_text and (not second or sheet.separator == " ") and cells[0] not in typed:
            footer.append((line, cells))
            continue
        if footer or len(cells) > columns.width or not (first and second):
            line, cells = footer[0] if footer else (line, cells)
            raise FileError(
                f"row {line}: expected two names and a value, found "
                f"{quote(' '.join(cells))}"
            )
        if value is None:
            place = sheet.place(line, columns.value or 0)
            raise FileError(f"{place}: expected a number, found {quote(text)}")
        for name in (first, second):
            if name not in typed:
                typed[name] = names.setdefault(as_label(name), len(names))
        pairs.extend((line, typed[first], typed[second]))
        values.append(value)
    if not values:
        raise FileError("there are no pairs in it")
    sheet.skip_records(footer, "below the table")
    return list(names), np.array(pairs).reshape(-1, 3), np.array(values)


def _order(
    names: list[str], pairs: Array, wanted: Wanted, sheet: Sheet
) -> tuple[list[str], Array]:
    """Return the labels of the matrix, and the position of each name among them."""
    if wanted.variables is None:
        labels = names
        if all(isinstance(label_key(name), float) for name in names):
            labels = sorted(names, key=label_key)
    else:
        labels = list(wanted.variables)
        numbered = labels == [str(k + 1) for k in range(len(labels))]
        if numbered and "0" in names and all(map(str.isdecimal, names)):
            sheet.notes.append("its variables are numbered from 0")
            names = [str(int(name) + 1) for name in names]
    exact = {label: k for k, label in enumerate(labels)}
    loose = {label_key(label): k for k, label in enumerate(labels)}
    if len(exact) < len(labels):
        raise FileError(
            "the target has a label twice, so pairs cannot be matched to it"
        )
    if len(loose) < len(labels):
        loose = {}
    positions = [exact.get(name, loose.get(label_key(name), -1)) for name in names]
    for k in np.flatnonzero(np.array(positions) < 0)[:1]:
        line = pairs[(pairs[:, 1:] == k).any(axis=1).argmax(), 0]
        raise FileError(
            f"row {line}: the target has no variable {quote(names[k])}; its own start "
            f"with {', '.join(map(quote, labels[:3]))}"
        )
    return labels, np.array(positions)


def _twins(labels: list[str], matrix: Array) -> tuple[str, ...]:
    """Warn of two names that may be spellings of one, since no pair joins them."""
    seen: dict[str | float, int] = {}
    for k, label in enumerate(labels):
        other = seen.setdefault(label_key(label), k)
        if other != k and np.isnan([matrix[k, other], matrix[other, k]]).all():
            return (
                f"{quote(labels[other])} and {quote(label)} count as two variables",
            )
    return ()


def _check_repeats(
    lines: Array,
    first: Array,
    second: Array,
    values: Array,
    wanted: Wanted,
    labels: list[str],
) -> None:
    """Refuse two values for one pair, unless they are the triangles to be averaged."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    keys = (first, second) if wanted.hints.symmetrize else (low, high)
    order = np.lexsort(keys)
    this, last = order[1:], order[:-1]
    repeats = (keys[0][this] == keys[0][last]) & (keys[1][this] == keys[1][last])
    sizes = np.maximum(np.abs(values[this]), wanted.kind in ("correlation", "bound"))
    repeats &= np.abs(values[this] / 2 - values[last] / 2) > _ROUNDING * sizes / 2
    for one, other in zip(last[repeats], this[repeats], strict=True):
        advice = "; --symmetrize averages the two" * bool(first[one] != first[other])
        if all(map(is_numeric, labels)) and wanted.variables is None:
            advice += "; if this is raw data, add --observations"
        raise FileError(
            f"rows {lines[one]} and {lines[other]} contradict each other: the pair "
            f"{quote(labels[first[one]])}, {quote(labels[second[one]])} is listed "
            f"twice, with {values[one]:.12g} and {values[other]:.12g}{advice}"
        )
