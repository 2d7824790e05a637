"""Arrays and data frames, from the formats that know their own labels."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...linalg.arrays import Array
from ..cells import as_label, is_date, is_name, label_key, quote
from ..sheet import HEAD, Record, Sheet, cell_at
from ..table import FileError, Style, Table, Wanted, check_size
from .common import LABEL_HEADINGS, counts_rows
from .find import lay_out
from .observations import excluded

# Numbers, or else the text of each cell.
Column = Array | list[str]


def from_array(
    values: Array, wanted: Wanted, labels: Sequence[str] | None = None, note: str = ""
) -> Table:
    """Return the table of an array of doubles, with the labels of its variables."""
    if wanted.kind == "weights" and values.ndim == 2 and min(values.shape) == 1:
        values = values.ravel()
    positions: Sequence[int] = range(values.shape[-1])
    if wanted.hints.exclude and values.ndim == 2:
        numbers = {k: str(k + 1) for k in range(values.shape[1])}
        spared = excluded(wanted.hints.exclude, dict(enumerate(labels or ())), numbers)
        if not (kept := [k for k in numbers if k not in spared]):
            raise FileError("--exclude leaves no column")
        values, labels = values[:, kept], labels and [labels[k] for k in kept]
        positions = kept
    return Table(
        values,
        labels,
        notes=(note,) * bool(note),
        positions=tuple(k + 1 for k in positions),
    )


def from_frame(
    names: list[str],
    columns: list[Column],
    index: list[list[str]],
    wanted: Wanted,
    note: str,
) -> Table:
    """Return the table in named columns, beside any levels of an index."""
    names = list(map(as_label, names))
    if not columns or not len(columns[0]):
        raise FileError("there is no table in it: it is empty")
    check_size(len(columns[0]), 0)
    if wanted.kind == "observations":
        return _observations(names, columns, wanted, note)
    if len(index) == 1 and counts_rows(index[0]) and set(index[0]) != set(names):
        index = []
    numbers = [column for column in columns if isinstance(column, np.ndarray)]
    if len(numbers) == len(names) == len(columns[0]) and index in ([], [names]):
        labels = None if counts_rows(names) and not index else names
        return from_array(np.column_stack(numbers), wanted, labels, note)

    def records() -> Iterator[Record]:
        yield 1, [""] * len(index) + names
        for k in range(len(columns[0])):
            yield k + 2, [str(column[k]) for column in (*index, *columns)]

    def describe(line: int, column: int) -> str:
        name = cell_at([""] * len(index) + names, max(column, 0))
        where = f"column {quote(name)}" if name else "the index"
        return f"{where}, entry {line - 1}" if line > 1 else where

    # Labels that are numbers can only be told from entries by their place.
    has_text = any(isinstance(c, list) and any(map(is_name, c[:9])) for c in columns)
    is_headed = (
        len(names) == len(columns[0]) + 1 and label_key(names[0]) in LABEL_HEADINGS
    )
    sides = None if has_text else "both" if index or is_headed else "top"
    sheet = Sheet(records(), None, [note], sides=sides, describe=describe)
    table = lay_out(sheet, wanted)
    return replace(table, style=Style())


def _observations(
    names: list[str], columns: list[Column], wanted: Wanted, note: str
) -> Table:
    numbers = {k: str(k + 1) for k in range(len(names))}
    spared = excluded(wanted.hints.exclude, dict(enumerate(names)), numbers)
    reader, values = Sheet(iter(()), None).numbers(wanted), {}
    for k, column in enumerate(columns):
        parsed = (
            column if isinstance(column, np.ndarray) else [*map(reader.parse, column)]
        )
        texts = (
            [] if parsed is column else [i for i, x in enumerate(parsed) if x is None]
        )
        if k in spared:
            continue
        if (
            texts
            and all(is_date(column[i]) for i in texts[:HEAD])
            and 2 * len(texts) > len(column)
        ):
            note += f"; column {quote(names[k])} dates the rows"
        elif not k and (
            2 * len(texts) > len(column) or label_key(names[0]) in LABEL_HEADINGS
        ):
            note += f"; column {quote(names[0])} names the rows"
        elif texts:
            raise FileError(
                f"column {quote(names[k])}, observation {texts[0] + 1}: expected a "
                f"number, found {quote(column[texts[0]])}; --na-values names a code "
                "for a gap, and --exclude a column to leave out"
            )
        else:
            values[k] = np.asarray(parsed, float)
    if not values:
        raise FileError("there are no numbers in it")
    matrix = np.column_stack(list(values.values()))
    return Table(matrix, [names[k] for k in values], notes=(note,))
