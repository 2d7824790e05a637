"""A matrix from entries that lie scattered over a grid."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...cells import as_label, quote
from ...grid import Grid
from ...sheet import Record, cell_at
from ...table import FileError, Table, Wanted, check_size
from ..headings import Key
from ..tidying.marks import RELIABILITY

# A row, its variable, and the position in it of each other variable's entry.
Part = tuple[Record, Key, Mapping[Any, int]]


def assemble(
    grid: Grid, wanted: Wanted, labels: Mapping[Any, str], parts: Iterable[Part]
) -> Table:
    """Return the table, with NaN for no entry, and for a mark on the diagonal."""
    check_size(n := len(labels), n)
    parse, order = grid.numbers(wanted).parse, {key: k for k, key in enumerate(labels)}
    values, lines, note = np.full((n, n), np.nan), np.zeros((n, n), int), ""
    for (line, cells), key, columns in parts:
        for other, position in columns.items():
            entry, text = (order[key], order[other]), cell_at(cells, position)
            if lines[entry]:
                raise second_matrix(lines[entry], line)
            lines[entry], is_own = line, key == other
            if is_own and wanted.kind == "correlation" and RELIABILITY.fullmatch(text):
                note = "took the bracketed diagonal for reliabilities"
            elif (value := parse(text)) is not None:
                values[entry] = value
            elif not is_own or text.strip("-–—−"):
                raise grid.not_a_number(line, position, text)
    return Table(values, list(map(as_label, labels.values())), notes=(note,))


def second_matrix(line: int, other: int, *titles: str) -> FileError:
    """Return the error for two rows of coefficients for one variable."""
    which = f" ({' and '.join(map(quote, titles))})" * bool(titles)
    return FileError(
        f"it holds more than one matrix{which}: rows {line} and {other} are for the "
        "same variable; keep one, or pick it with --range"
    )
