"""Arrays as NumPy prints them: a pair of brackets around each row."""

import re
from collections.abc import Iterator
from typing import IO

from ...sheet import Record
from ...table import FileError, Table, Wanted
from .base import check_whole, read_print

# JSON has commas between its numbers, and no number that ends in a point.
looks = re.compile(
    r"\s*((np\.)?(array|matrix|tensor)\(\[|\[+ *([-\d.e+]+ +[-\d.n]|-?\d+\. *[,\]]))"
).match


def read(stream: IO[bytes], wanted: Wanted) -> Table:
    """Read the output of ``print(array)`` or ``repr(array)``."""
    return read_print(stream, wanted, _cut, "a NumPy print", "none")


def _cut(lines: list[str]) -> Iterator[Record]:
    check_whole(lines, "save it with numpy.savetxt or numpy.save")
    text = "\n".join(lines)
    if text.count("[") != text.count("]"):
        raise FileError("its brackets do not match: it may be cut short")
    for number, row in enumerate(re.findall(r"\[([^\[\]]*)\]", text), 1):
        yield number, row.replace(",", " ").split()
