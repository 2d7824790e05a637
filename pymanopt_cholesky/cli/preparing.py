"""What is done to a file's numbers before they are solved for, always with a word."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..files import Table


def with_gaps(table: Table, codes: Sequence[str]) -> Table:
    """Put NaN for each code that is a number. The reader has done so for the words."""
    for code in codes:
        try:
            value = float(code.replace("\u2212", "-").replace("%", "e-2"))
        except ValueError:
            continue
        # An array in single precision holds the code only as nearly as it can.
        with np.errstate(over="ignore"):
            found = (table.values == value) | (table.values == float(np.float32(value)))
        if count := int(np.count_nonzero(found)):
            table = _noted(table, f"took {code} for a gap in {count:,} cells")
            table = replace(table, values=np.where(found, np.nan, table.values))
        elif not np.isnan(value):
            warning = f"--na-values names {code}, which no cell holds"
            table = replace(table, warnings=(*table.warnings, warning))
    return table


def is_percent(table: Table) -> bool:
    """Say whether a correlation matrix has 100 throughout its diagonal."""
    diagonal = table.values.diagonal()
    # Single precision leaves an error of about 1e-5.
    errors = abs(diagonal[~np.isnan(diagonal)] - 100)
    return bool(errors.size and errors.max() <= 1e-4)


def from_percent(table: Table) -> Table:
    """Divide by 100, so that 35.1 becomes the very number that 0.351 is."""
    values = table.values / 100
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.where(abs(values) < 4, values.round(15), values)
    note = "in percent, since its diagonal is 100, so the answer is in fractions"
    return replace(_noted(table, note), values=values)


def symmetrized(table: Table) -> Table:
    """Average the two triangles, unless one is empty, which that would not mend."""
    values = table.values
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        return table
    sizes = np.abs(np.nan_to_num(values))
    np.fill_diagonal(sizes, 0.0)
    if len(values) > 2 and not np.minimum(sizes, sizes.T).any():
        return table
    with np.errstate(invalid="ignore"):
        mean, apart = values / 2 + values.T / 2, np.abs(values - values.T)
    differs = np.isfinite(apart) & (apart > 0)
    if not differs.any():
        return table
    note = f"averaged its triangles, which differed by up to {apart[differs].max():.3g}"
    return replace(_noted(table, note), values=np.where(differs, mean, values))


def _noted(table: Table, note: str) -> Table:
    return replace(table, notes=(*table.notes, note))
