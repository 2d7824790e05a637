"""Arrays and data frames, from the formats that know their own labels."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ...linalg.arrays import Array
from ..cells import as_label, counts_rows, is_name, is_numeric, label_key, quote
from ..grid import Grid
from ..sheet import HEAD, Record, cell_at
from ..table import FileError, Style, Table, Wanted, check_size
from .find import lay_out
from .headings import LABEL_HEADINGS, columns_named
from .plain.observations import ADVICE

# Numbers, or else the text of each cell.
Column = Array | list[str]


def from_array(
    values: Array, wanted: Wanted, labels: Sequence[str] | None = None, note: str = ""
) -> Table:
    """Return the table of an array of doubles, with the labels of its variables."""
    if wanted.kind == "weights" and values.ndim == 2 and min(values.shape) == 1:
        values = values.ravel()
    kept: Sequence[int] = range(values.shape[-1])
    if wanted.hints.exclude and values.ndim == 2:
        spared = columns_named("--exclude", wanted.hints.exclude, labels or (), kept)
        if not (kept := [k for k in kept if k not in spared]):
            raise FileError("--exclude leaves no column")
        values, labels = values[:, kept], labels and [labels[k] for k in kept]
    positions = tuple(k + 1 for k in kept)
    return Table(values, labels, notes=(note,) * bool(note), positions=positions)


def from_frame(
    names: list[str],
    columns: Sequence[Column],
    levels: dict[str, list[str]],
    wanted: Wanted,
    note: str,
) -> Table:
    """Return the table in named columns, beside any named levels of an index."""
    names, index = list(map(as_label, names)), list(levels.values())
    if not columns or not len(columns[0]):
        raise FileError("there is no table in it: it is empty")
    check_size(len(columns[0]), 0)
    if wanted.hints.columns:  # Any of these may be a level of the index.
        names, columns, index = [*levels, *names], [*index, *columns], []
    is_counted = len(index) == 1 and counts_rows(index[0]) and {*index[0]} != {*names}
    if is_counted or wanted.kind == "observations":
        index = []
    header, columns = [""] * len(index) + names, [*index, *columns]

    def records() -> Iterator[Record]:
        yield 1, header
        for k in range(len(columns[0])):
            yield k + 2, [str(column[k]) for column in columns]

    def describe(line: int, column: int) -> str:
        name = cell_at(header, column)
        where = f"column {quote(name)}" if name else "the index"
        return f"{where}, entry {line - 1}" if line > 1 else where

    decimal = wanted.hints.decimal
    grid = Grid(records, None, describe=describe, is_headed=True, decimal=decimal)
    if wanted.kind == "observations":
        return _observations(grid, columns, wanted, note)
    numbers = [column for column in columns if isinstance(column, np.ndarray)]
    is_square = len(numbers) == len(names) == len(columns[0])
    if is_square and not wanted.hints.columns and index in ([], [names]):
        labels = None if counts_rows(names) and not index else names
        return from_array(np.column_stack(numbers), wanted, labels, note)
    # Labels that are numbers can only be told from entries by their place.
    has_text = any(is_name(str(cell)) for c in columns[len(index) :] for cell in c[:9])
    is_headed = len(names) > len(columns[0]) and label_key(names[0]) in LABEL_HEADINGS
    sides = None if has_text else "both" if index or is_headed else "top"
    return replace(lay_out(replace(grid, sides=sides), wanted, note), style=Style())


def _observations(
    grid: Grid, columns: Sequence[Column], wanted: Wanted, note: str
) -> Table:
    """Let the head show which columns are variables, and then take those whole."""
    records = iter(grid.records())
    names, parse, kept = next(records)[1], grid.numbers(wanted).parse, []
    rows = [*islice((r for r in records if any(map(is_numeric, r[1]))), HEAD - 1)]
    is_text = 2 * sum(is_name(cells[0]) for _, cells in rows) > len(rows)
    sides = "both" if is_text or label_key(names[0]) in LABEL_HEADINGS else "top"
    header = 1, [name or "unnamed" for name in names]
    head = replace(grid, records=lambda: [header, *rows], sides=sides)
    table = lay_out(head, wanted, note)
    for position in table.positions:
        cells = columns[position - 1]
        parsed = cells if isinstance(cells, np.ndarray) else [*map(parse, cells)]
        if isinstance(parsed, list) and None in parsed:
            k = parsed.index(None)
            raise grid.not_a_number(k + 2, position - 1, cells[k], ADVICE)
        kept.append(np.asarray(parsed, float))
    labels = [names[position - 1] for position in table.positions]
    return replace(table, values=np.column_stack(kept), labels=labels, style=Style())
