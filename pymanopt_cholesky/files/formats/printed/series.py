"""A pandas Series as it is printed, such as ``corr().stack()`` or a weight for each."""

import re
from collections.abc import Iterator

from ...sheet import Record
from .base import check_whole, reader

_FOOTER = re.compile(r"^(Name: .*, )?(Length: \d+, )?dtype: \w+ *$", re.MULTILINE)
looks = _FOOTER.search


@reader("a pandas print")
def read(lines: list[str]) -> Iterator[Record]:
    """Read lines whose labels may hold single spaces."""
    check_whole(lines, "save it with to_csv")
    for number, line in enumerate(lines, 1):
        if not _FOOTER.match(line):
            yield number, re.split(r" {2,}", line)
