"""The table of formats, which recognises a file by its content."""

import zipfile
from collections.abc import Callable
from typing import IO, NamedTuple

from ..table import FileError, Hints, Table, Wanted
from . import json_text, market, matlab, numpy_files, parquet, text, workbook
from .decoding import opening
from .printed import brackets, console, markdown, sas, series, spss, stata


class Format(NamedTuple):
    """One format that can be read.

    Attributes:
        read: Takes the stream at its start, and what is wanted of it.
        hints: Which of the hints ``sheet`` and ``cells`` apply to it.
        signature: The bytes that such a file starts with, unless it is text.
        holds: For a ZIP archive, says from its members' names whether it is this one.
        looks: For text, says from its start whether it is this one.
    """

    read: Callable[[IO[bytes], Wanted], Table]
    hints: tuple[str, ...] = ()
    signature: bytes = b""
    holds: Callable[[list[str]], bool] = lambda names: True
    looks: Callable[[str], object] = lambda start: True


GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_BINARY = [
    Format(numpy_files.read_npy, (), b"\x93NUMPY"),
    Format(
        numpy_files.read_npz,
        (),
        _ZIP,
        lambda names: all(n.endswith(".npy") for n in names),
    ),
    Format(
        workbook.read_workbook,
        ("sheet", "cells"),
        _ZIP,
        lambda names: "xl/workbook.xml" in names,
    ),
    Format(matlab.read_mat, ("sheet",), b"MATLAB 5.0 MAT"),
    Format(parquet.read_parquet, (), b"PAR1\x15"),
]
# The first that fits is taken, and any text fits the last.
_TEXTS = [
    Format(market.read_market, looks=market.looks),
    Format(brackets.read, looks=brackets.looks),
    Format(json_text.read_json, looks=json_text.looks),
    Format(stata.read, ("cells",), looks=stata.looks),
    Format(markdown.read, ("cells",), looks=markdown.looks),
    Format(sas.read, ("cells",), looks=sas.looks),
    Format(spss.read, ("cells",), looks=spss.looks),
    Format(series.read, ("cells",), looks=series.looks),
    Format(console.read, ("cells",), looks=console.looks),
    Format(text.read_text, ("cells",)),
]
_ELSE = "save the table as .xlsx or CSV"
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": f"an old .xls workbook, or one with a password; {_ELSE}",
    GZIP: "compressed with gzip twice; unpack it once",
    b"%PDF": f"a PDF document; {_ELSE}",
    b"\x89HDF": f"an HDF5 file; {_ELSE}",
    b"\x89PNG": f"a picture; {_ELSE}",
    b"MATLAB 7.3 MAT": "a MATLAB file of version 7.3; save it with the option -v7",
    _ZIP: "not an .xlsx workbook; save it as .xlsx or CSV",
}


def recognise(stream: IO[bytes], hints: Hints) -> Format:
    """Return the format of a stream, and leave that at its start."""
    start, names = stream.read(64), []
    if start.startswith(_ZIP):
        with zipfile.ZipFile(stream) as archive:
            names = archive.namelist()
    stream.seek(0)
    for each in _BINARY:
        if start.startswith(each.signature) and each.holds(names):
            return each
    for signature, what in _NOT_READ.items():
        if start.startswith(signature):
            raise FileError(f"it is {what}")
    words = opening(stream, hints.encoding)
    return next(each for each in _TEXTS if each.looks(words))
