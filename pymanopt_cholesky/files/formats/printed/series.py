"""A pandas Series as it is printed, such as ``corr().stack()`` or a weight for each."""

import re
from collections.abc import Iterator
from typing import IO

from ...sheet import Record
from ...table import Table, Wanted
from .base import check_whole, read_print

_FOOTER = re.compile(r"^(Name: .*, )?(Length: \d+, )?dtype: \w+ *$", re.MULTILINE)
looks = _FOOTER.search


def read(stream: IO[bytes], wanted: Wanted) -> Table:
    """Read lines whose labels may hold single spaces."""
    return read_print(stream, wanted, _cut, "a pandas print")


def _cut(lines: list[str]) -> Iterator[Record]:
    check_whole(lines, "save it with to_csv")
    for number, line in enumerate(lines, 1):
        if not _FOOTER.match(line):
            yield number, re.split(r" {2,}", line)
