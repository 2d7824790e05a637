"""NumPy's .npy files, and .npz archives of one array."""

import os
import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ...linalg.arrays import Array
from ..layouts.frames import from_array
from ..table import FileError, Table, Wanted, check_size, unreadable


def read_npy(stream: IO[bytes], wanted: Wanted) -> Table:
    """Read a vector or matrix."""
    size = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    return from_array(_read_array(stream, size), wanted)


def _read_array(stream: IO[bytes], size: int) -> Array:
    """Read a vector or matrix from ``size`` bytes, checking before allocating."""
    with unreadable(".npy file"):
        old = npy.read_magic(stream) == (1, 0)
        header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, _, dtype = header(stream)
    if dtype.kind not in "fiub":
        raise FileError(f"expected real numbers, found an array of {dtype}")
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise FileError(f"expected a matrix, found an array of shape {shape}")
    rows, columns = (*shape, 1)[:2]
    check_size(rows, columns)
    if rows * columns * dtype.itemsize > size - stream.tell():
        raise FileError(f"it is cut short: {size:,} bytes cannot hold shape {shape}")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False).astype(np.float64, copy=False)


def read_npz(stream: IO[bytes], wanted: Wanted) -> Table:
    """Read the only array of an archive."""
    with zipfile.ZipFile(stream) as archive:
        parts = archive.infolist()
        if len(parts) != 1:
            names = ", ".join(part.filename.removesuffix(".npy") for part in parts[:10])
            raise FileError(f"expected one array, found {len(parts)}: {names}")
        with archive.open(parts[0]) as member:
            return from_array(_read_array(member, parts[0].file_size), wanted)
