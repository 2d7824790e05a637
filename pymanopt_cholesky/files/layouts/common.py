"""What the layouts share: telling titles, labels and numbers apart."""

from collections.abc import Collection, Sequence

import numpy as np

from ...linalg.arrays import Array
from ..cells import label_key
from ..grid import Grid, Row
from ..sheet import HEAD
from ..table import FileError

# Headings that mark a column as labels, even if it holds numbers.
LABEL_HEADINGS = {
    *("variable", "label", "name", "id", "index", "row", "obs", "unnamed:0"),
    *("rowname", "rownames"),
    *("tenor", "maturity", "expiry", "term"),
    *("date", "dates", "datum", "fecha", "time", "timestamp", "datetime", "period"),
    *("day", "week", "month", "quarter", "year"),
}


def count_prose(rows: Sequence[Row]) -> int:
    """Return how many leading rows could be titles, leaving at least one."""
    last = min(len(rows), HEAD) - 1
    return next((k for k in range(last) if not rows[k].is_prose), last)


def without_footer(
    grid: Grid, rows: list[Row], labels: Collection[str | float] = ()
) -> list[Row]:
    """Drop the notes under a table, but no row whose label key is in ``labels``."""
    end = len(rows)
    while end and rows[end - 1].first in rows[end - 1].texts:
        if rows[end - 1].numbers or label_key(rows[end - 1].label) in labels:
            break
        end -= 1
    if not end:
        raise FileError(f"there are no numbers in it from row {rows[0].line} on")
    grid.skip(rows[end:], "below the table")
    return rows[:end]


def starts_with_text(rows: Sequence[Row]) -> bool:
    """Say whether most rows start with a label; fewer are taken for typing errors."""
    return 2 * sum(row.first in row.texts for row in rows) > len(rows)


def are_names(numbers: Array, *, among_correlations: bool = False) -> bool:
    """Say whether numbers read as tenors or identifiers, rather than as data."""
    if np.isnan(numbers).any() or len(set(numbers.tolist())) < max(len(numbers), 2):
        return False
    if numbers.tolist() == [0, 1]:
        return True
    whole, rising = (numbers % 1 == 0).all(), (numbers[1:] > numbers[:-1]).all()
    return bool(abs(numbers).max() >= 2 and (among_correlations or whole or rising))


def counts_rows(labels: Sequence[str]) -> bool:
    """Say whether labels are just the numbering that pandas or R adds."""
    for prefix, first in (("", 0), ("", 1), ("V", 1), ("X", 1)):
        if all(label == f"{prefix}{k}" for k, label in enumerate(labels, first)):
            return True
    return False


def ambiguous(what: str, if_labels: str, if_numbers: str, other: str = "") -> FileError:
    """Return the error for cells that may be labels as well as numbers."""
    return FileError(
        f"{what} may hold labels or numbers; say which with --labels {if_labels} "
        f"or --labels {if_numbers}{other}"
    )
