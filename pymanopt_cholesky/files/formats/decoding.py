"""From the bytes of a text file to its lines."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from ..table import FileError, Table
from .prefix import common_prefix, without_prefix

MAX_LINE = 4 * 2**20
# A format is recognised by this many bytes.
_OPENING = 2**17

# UTF-32 comes first, because its mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UNDECODED = re.compile("[\udc80-\udcff]")
_DECODED = re.compile("[^\x00-\x7f\udc80-\udcff]")
# Western words have an accent here and there; other scripts have runs of high bytes,
# or use those that Windows-1252 leaves empty or gives to rare signs.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81-\x83\x86-\x89\x8d\x8f\x90\x9d]")


class Lines:
    """The lines of a text file, decoded as its byte-order mark or the user says.

    Otherwise the text is UTF-8, or failing that Windows-1252 if it looks Western.

    Attributes:
        marked: Whether the file was anything but plain UTF-8.
        guessed: Whether a line has been read as Windows-1252.
        prefix: The indent or comment mark that all lines have, and are given without.
    """

    def __init__(
        self, stream: IO[bytes], encoding: str | None, longest: int = MAX_LINE
    ) -> None:
        self._encoding, self._longest = _encoding_of(stream, encoding), longest
        self.marked = self._encoding not in (None, "utf-8", "utf8")
        self.guessed = False
        self._seen_utf8 = False
        self.prefix = _prefix_of(stream, self._encoding)
        self._text = _as_text(stream, self._encoding, "surrogateescape")

    def __iter__(self) -> Iterator[str]:
        number = 0
        try:
            while line := self._text.readline(self._longest + 1):
                number += 1
                if len(line) > self._longest:
                    raise FileError(
                        f"row {number} is too long: over {self._longest:,} characters"
                    )
                if not line.isascii():
                    line = self._repair(line, number)
                if "\0" in line:
                    line = _without_padding(line, number)
                line = line.replace("\x1a", "")  # DOS programs end a file with this.
                yield without_prefix(line, self.prefix)
        except UnicodeError as error:
            raise FileError(
                f"it is not {self._encoding} text, or it is cut short ({error})"
            ) from None

    def close(self) -> None:
        """Let go of the stream, and leave that open."""
        self._text.detach()

    def sign(self, table: Table) -> Table:
        """Add to a table what its lines have shown of the encoding and the prefix."""
        note = "read as Windows-1252; if labels look wrong, use --encoding"
        notes = [note] * self.guessed
        if mark := self.prefix.strip():
            notes.append(f"ignored the {mark!r} that starts each line")
        style = replace(table.style, marked=self.marked)
        return replace(table, style=style, notes=(*notes, *table.notes))

    def _repair(self, line: str, number: int) -> str:
        self._seen_utf8 |= bool(_DECODED.search(line))
        bad = _UNDECODED.search(line)
        if not bad and not self.guessed:
            return line
        raw = line.encode("utf-8", "surrogateescape")
        if not (self._encoding or self._seen_utf8 or _NOT_WESTERN.search(raw)):
            self.marked = self.guessed = True
            return raw.decode("cp1252")
        found = f"the byte 0x{ord(bad[0]) - 0xDC00:02X}" if bad else "another encoding"
        raise FileError(
            f"row {number} is not {self._encoding or 'UTF-8'} text: found {found}; "
            "save the file as UTF-8, or name its code page with --encoding (such as "
            "cp1252, cp1251, gbk, cp932 or cp949)"
        )


def opening(stream: IO[bytes], encoding: str | None) -> str:
    """Return the start of a text, roughly decoded, and leave the stream at its own."""
    codec = _encoding_of(stream, encoding)
    prefix = _prefix_of(stream, codec)
    start = io.BytesIO(stream.read(_OPENING))
    stream.seek(0)
    with _as_text(start, codec, "replace") as text:
        try:
            lines = [without_prefix(line.replace("\x1a", ""), prefix) for line in text]
        except UnicodeError:  # Whoever reads the lines will say why.
            return ""
    return "".join(lines)


def _prefix_of(stream: IO[bytes], encoding: str | None) -> str:
    text = _as_text(stream, encoding, "replace")
    try:
        return common_prefix(iter(lambda: text.readline(MAX_LINE), ""))
    except UnicodeError:
        return ""
    finally:
        text.detach()
        stream.seek(0)


def _as_text(stream: IO[bytes], encoding: str | None, errors: str) -> io.TextIOWrapper:
    try:
        return io.TextIOWrapper(stream, encoding or "utf-8", errors=errors)
    except LookupError:
        raise FileError(f"--encoding {encoding} is not a known encoding") from None


def _encoding_of(stream: IO[bytes], given: str | None) -> str | None:
    start = stream.read(64)
    stream.seek(0)
    found = (name for mark, name in _MARKS.items() if start.startswith(mark))
    return next(found, given) or _unmarked_utf16(start)


def _unmarked_utf16(start: bytes) -> str | None:
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if start[high::2].count(0) > len(start) / 4 and 0 not in start[low::2]:
            return encoding
    return None


def _without_padding(line: str, number: int) -> str:
    # Fixed-width exports pad with NUL. Inside a number it is damage.
    if re.search(r"\0[^\0\s,;|\"]", line):
        raise FileError(f"row {number} holds a NUL byte: this is not a text table")
    return line.replace("\0", "")
