"""Matrix Market files. An entry that is not listed is 0."""

import re
from array import array
from contextlib import closing
from dataclasses import replace
from typing import IO

import numpy as np

from ...linalg.arrays import Array
from ..cells import quote
from ..layouts.frames import from_array
from ..table import MAX_CELLS, FileError, Table, Wanted, check_size
from .decoding import Lines

looks = re.compile(r"\s*%+MatrixMarket", re.IGNORECASE).match

_NUMBER = r"([-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|-?nan|-?inf(inity)?)"
_ENTRIES = {"real": _NUMBER, "double": _NUMBER, "integer": r"-?\d{1,18}", "pattern": ""}


def read_market(stream: IO[bytes], wanted: Wanted) -> Table:
    """Read the array or the coordinate form, checking the size first."""
    with closing(Lines(stream, wanted.hints.encoding)) as source:
        values, is_listed = _read(source)
    note = "Matrix Market" + ", where an absent entry is 0" * is_listed
    return replace(
        from_array(values, wanted, note=note), absent=0 if is_listed else None
    )


def _read(source: Lines) -> tuple[Array, bool]:
    lines = ((k, " ".join(line.lower().split())) for k, line in enumerate(source, 1))
    banner = next(line for _, line in lines if line).split()[1:]
    forms = ["matrix"], ["coordinate", "array"], _ENTRIES, ["general", "symmetric"]
    if len(banner) != 4 or any(a not in b for a, b in zip(banner, forms, strict=True)):
        raise FileError(
            "expected a real matrix, general or symmetric, found "
            + quote(" ".join(banner))
        )
    is_listed, is_symmetric = banner[1] == "coordinate", banner[3] == "symmetric"
    rows = ((k, line) for k, line in lines if line and line[0] != "%")
    number, sizes = next(rows, (1, ""))
    if not re.fullmatch(
        r"[1-9]\d{0,11} [1-9]\d{0,11}" + r" \d{1,12}" * is_listed, sizes
    ):
        raise FileError(f"row {number}: expected the size, found {quote(sizes)}")
    height, width, *listed = map(int, sizes.split())
    check_size(height, width)
    if is_symmetric and height != width:
        raise FileError(f"it is called symmetric, but its size is {height} x {width}")
    count = height * (height + 1) // 2 if is_symmetric else height * width
    count = listed[0] if listed else count

    form = r"\d{1,9} \d{1,9} " * is_listed + _ENTRIES[banner[2]]
    entry, numbers, found = re.compile(form.strip(), re.ASCII), array("d"), 0
    for found, (number, line) in enumerate(rows, 1):
        if not entry.fullmatch(line):
            raise FileError(f"row {number}: expected an entry, found {quote(line)}")
        if found > min(count, MAX_CELLS):
            break
        numbers.extend(map(float, line.split() + ["1"] * (banner[2] == "pattern")))
    if found != count:
        found_text = f"{found:,}" if found < count else "more"
        raise FileError(f"it announces {count:,} entries, but holds {found_text}")

    data, values = np.asarray(numbers), np.zeros((height, width))
    if not is_listed:  # The entries go down each column, from the top or the diagonal.
        values.T[~np.tri(width, height, -1, bool) | (not is_symmetric)] = data
        return values + np.tril(values, -1).T if is_symmetric else values, False
    i, j, data = data[::3].astype(int) - 1, data[1::3].astype(int) - 1, data[2::3]
    for k in np.flatnonzero((i < 0) | (j < 0) | (i >= height) | (j >= width))[:1]:
        raise FileError(f"the entry ({i[k] + 1}, {j[k] + 1}) lies outside the matrix")
    values[i, j] = data
    if is_symmetric:
        values[j, i] = data
    for k in np.flatnonzero(~np.isclose(values[i, j], data, 0, 0, equal_nan=True))[:1]:
        raise FileError(
            f"the entry ({i[k] + 1}, {j[k] + 1}) is listed twice, with {data[k]:.12g} "
            f"and {values[i[k], j[k]]:.12g}"
        )
    return values, True
