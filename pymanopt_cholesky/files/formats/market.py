"""Matrix Market files, through SciPy. An entry that is not listed is 0."""

import io
import re
import warnings
from contextlib import closing
from typing import IO, Any

import numpy as np

from ...linalg.arrays import Array
from ..cells import quote
from ..layouts.frames import from_array
from ..table import MAX_CELLS, FileError, Table, Wanted, check_size
from .decoding import Lines

looks = re.compile(r"\s*%+MatrixMarket", re.IGNORECASE).match

_NUMBER = r"([-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|-?nan|-?inf(inity)?)"
# SciPy reads a line as far as it can, so that 0,9 would be 0.
_ENTRIES = {
    "real": _NUMBER,
    "double": _NUMBER,
    "integer": r"-?\d{1,18}",
    "pattern": "",
}


def read_market(stream: IO[bytes], wanted: Wanted) -> Table:
    """Read the array or the coordinate form, checking the size and each line first."""
    import scipy.io

    with closing(Lines(stream, wanted.hints.encoding)) as source:
        text = _checked(source)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About the type of sparse matrix to come.
            matrix = scipy.io.mmread(text)
    except (ValueError, OverflowError) as error:
        raise FileError(f"it is not a readable Matrix Market file ({error})") from None
    if isinstance(matrix, np.ndarray):
        return from_array(matrix.astype(float), wanted, note="Matrix Market")
    return from_array(
        _dense(matrix), wanted, note="Matrix Market, where an absent entry is 0"
    )


def _checked(source: Lines) -> io.BytesIO:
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

    entry = re.compile(
        (r"\d{1,9} \d{1,9} " * is_listed + _ENTRIES[banner[2]]).strip(), re.ASCII
    )
    text, found = io.BytesIO(), 0
    text.write(f"%%MatrixMarket {' '.join(banner)}\n{sizes}\n".encode())
    for found, (number, line) in enumerate(rows, 1):
        if not entry.fullmatch(line):
            raise FileError(f"row {number}: expected an entry, found {quote(line)}")
        if found > min(count, MAX_CELLS):
            break
        text.write(f"{line.replace(' +', ' ').lstrip('+')}\n".encode())
    if found != count:
        found_text = f"{found:,}" if found < count else "more"
        raise FileError(f"it announces {count:,} entries, but holds {found_text}")
    text.seek(0)
    return text


def _dense(matrix: Any) -> Array:
    """Place the entries. SciPy would add up those that are listed twice."""
    values = np.zeros(matrix.shape)
    values[matrix.row, matrix.col] = matrix.data
    placed = values[matrix.row, matrix.col]
    differs = (placed != matrix.data) & ~(np.isnan(placed) & np.isnan(matrix.data))
    for k in np.flatnonzero(differs)[:1]:
        raise FileError(
            f"the entry ({matrix.row[k] + 1}, {matrix.col[k] + 1}) is listed twice, "
            f"with {matrix.data[k]:.12g} and {placed[k]:.12g}"
        )
    return values
