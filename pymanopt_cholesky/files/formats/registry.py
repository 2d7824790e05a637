"""The table of formats, which recognises a file by its content."""

import os
import zipfile
from collections.abc import Callable
from typing import IO, NamedTuple

from ...linalg.arrays import Array
from ..grid import Grid
from ..table import FileError, Hints, Kind, Style
from .numpy_files import read_npy, read_npz
from .text import read_text
from .workbook import read_workbook

Content = tuple[Grid | Array, Style]


class Format(NamedTuple):
    """One format that can be read.

    Attributes:
        signature: The bytes that such a file starts with.
        read: Takes the stream at its start, the kind of table and the user's hints.
        hints: Which of the hints ``sheet`` and ``cells`` apply to it.
        holds: For a ZIP archive, says from its members' names whether it is this one.
    """

    signature: bytes
    read: Callable[[IO[bytes], Kind, Hints], Content]
    hints: tuple[str, ...] = ()
    holds: Callable[[list[str]], bool] | None = None


def _npy(stream: IO[bytes], kind: Kind, hints: Hints) -> Content:
    size = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    return read_npy(stream, size), Style()


def _npz(stream: IO[bytes], kind: Kind, hints: Hints) -> Content:
    with zipfile.ZipFile(stream) as archive:
        return read_npz(archive), Style()


def _xlsx(stream: IO[bytes], kind: Kind, hints: Hints) -> Content:
    return read_workbook(stream, kind, hints), Style(marked=True)


_ZIP = b"PK\x03\x04"
_FORMATS = [
    Format(b"\x93NUMPY", _npy),
    Format(_ZIP, _npz, (), lambda names: all(name.endswith(".npy") for name in names)),
    Format(_ZIP, _xlsx, ("sheet", "cells"), lambda names: "xl/workbook.xml" in names),
]
_TEXT = Format(b"", read_text, ("cells",))
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"\x89PNG": "a picture",
    b"MATLAB ": "a MATLAB file",
}


def recognise(stream: IO[bytes]) -> Format:
    """Return the format of a stream, and leave that at its start."""
    start, names = stream.read(64), []
    if start.startswith(_ZIP):
        with zipfile.ZipFile(stream) as archive:
            names = archive.namelist()
    stream.seek(0)
    for each in _FORMATS:
        if start.startswith(each.signature) and (not each.holds or each.holds(names)):
            return each
    if start.startswith(_ZIP):
        raise FileError("it is not an .xlsx workbook; save it as .xlsx or CSV")
    for signature, what in _NOT_READ.items():
        if start.startswith(signature):
            raise FileError(f"it is {what}; save the table as .xlsx or CSV")
    return _TEXT
