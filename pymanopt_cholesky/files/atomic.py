"""Replacing a file in one step, so that a failure leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from .table import FileError


def check_writable(name: str) -> None:
    """Find out now, rather than after a long run, that a file cannot be written."""
    with _explained(name):
        if not name or name.endswith(("/", os.sep)) or os.path.isdir(name):
            raise FileError(f"cannot write {name!r}: expected the name of a file")
        if os.path.exists(name) and not os.access(name, os.W_OK):
            raise FileError(f"cannot write {name}: it is read-only")
        if not _is_device(name):
            path = Path(os.path.realpath(name))
            if not path.parent.is_dir():
                raise FileError(f"cannot write {name}: its folder does not exist")
            draft = _draft_of(path)
            draft.touch(exist_ok=False)
            draft.unlink()


@contextmanager
def replacing(name: str) -> Iterator[IO[bytes]]:
    """Open a draft that takes the file's place once it is completely written."""
    with _explained(name):
        if _is_device(name):
            with open(name, "wb") as stream:
                yield stream
            return
        path = Path(os.path.realpath(name))  # Write through a link, not over it.
        draft = _draft_of(path)
        try:
            with draft.open("xb") as stream:
                if path.exists():
                    shutil.copymode(path, draft)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"cannot write {name}: {error.strerror or error}") from None


def _is_device(name: str) -> bool:
    return os.path.exists(name) and not os.path.isfile(name)


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name[:40]}.{secrets.token_hex(4)}.tmp")
