"""Opening a file, recognising its format by its content, and reading its table."""

import gzip
import os
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import IO

from .formats.registry import GZIP, recognise
from .table import MAX_BYTES, FileError, Hints, Kind, Table, Wanted


def read_table(
    name: str,
    kind: Kind = "correlation",
    hints: Hints | None = None,
    variables: Sequence[str] | None = None,
) -> Table:
    """Read the table in a file.

    Args:
        name: A path, ``"book.xlsx#Sheet"``, or ``"-"`` for standard input.
        kind: What the table holds.
        hints: What the user has said about the file.
        variables: The target's labels, when reading a file that goes with it.

    Raises:
        FileError: If the file is unreadable, too large, malformed or ambiguous.
        ImportError: If its format needs an extra that is not installed.
    """
    path, sheet = split_sheet(name)
    hints = hints or Hints()
    hints = replace(hints, sheet=sheet or hints.sheet)
    try:
        with _opened(path) as stream:
            return _read(stream, Wanted(kind, hints, variables))
    except FileError as error:
        reason = str(error)
    except OSError as error:
        reason = error.strerror or str(error)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        reason = f"it is a damaged or protected workbook or archive ({error})"
    raise FileError(f"{'standard input' if name == '-' else name}: {reason}")


def split_sheet(name: str) -> tuple[str, str | None]:
    """Split ``"book.xlsx#Sheet"`` or ``"data.mat#Name"`` into a path and a name."""
    match = re.fullmatch(r"(.+\.(?:xls[xm]|mat))#(.+)", name, re.IGNORECASE)
    return (match[1], match[2]) if match and not os.path.exists(name) else (name, None)


@contextmanager
def _opened(path: str) -> Iterator[IO[bytes]]:
    """Open a file for random access, which takes a copy if it is a pipe or packed."""
    with ExitStack() as stack:
        stream: IO[bytes] = (
            sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        )
        if path != "-" and os.path.isfile(path):
            _check_bytes(os.path.getsize(path))
        else:
            stream = stack.enter_context(_copied(stream))
        is_packed = stream.read(len(GZIP)) == GZIP
        stream.seek(0)
        if is_packed:
            try:
                with gzip.open(stream) as unpacked:
                    stream = stack.enter_context(_copied(unpacked))
            except (gzip.BadGzipFile, zlib.error, EOFError) as error:
                raise FileError(
                    f"it is compressed with gzip, and damaged or cut short ({error})"
                ) from None
        yield stream


@contextmanager
def _copied(source: IO[bytes] | gzip.GzipFile) -> Iterator[IO[bytes]]:
    with tempfile.TemporaryFile() as copy:
        while chunk := source.read(2**20):
            copy.write(chunk)
            _check_bytes(copy.tell())
        copy.seek(0)
        yield copy


def _check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise FileError(f"it is too large: the limit is {MAX_BYTES // 2**30} GiB")


def _read(stream: IO[bytes], wanted: Wanted) -> Table:
    found = recognise(stream, wanted.hints)
    for name, flag in (("sheet", "--sheet"), ("cells", "--range")):
        if getattr(wanted.hints, name) is not None and name not in found.hints:
            raise FileError(f"{flag} does not apply to this kind of file")
    return found.read(stream, wanted)
