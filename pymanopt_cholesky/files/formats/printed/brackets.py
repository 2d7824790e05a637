"""Arrays as NumPy prints them: a pair of brackets around each row."""

import re
from collections.abc import Iterator

from ...sheet import Record
from ...table import FileError
from .base import check_whole, reader

# JSON has commas between its numbers, and no number that ends in a point.
looks = re.compile(
    r"\s*((np\.)?(array|matrix|tensor)\(\[|\[+ *([-\d.e+]+ +[-\d.n]|-?\d+\. *[,\]]))"
).match


@reader("a NumPy print", "none")
def read(lines: list[str]) -> Iterator[Record]:
    """Read the output of ``print(array)`` or ``repr(array)``."""
    check_whole(lines, "save it with numpy.savetxt or numpy.save")
    text = "\n".join(lines)
    if text.count("[") != text.count("]"):
        raise FileError("its brackets do not match: it may be cut short")
    for number, row in enumerate(re.findall(r"\[([^\[\]]*)\]", text), 1):
        yield number, row.replace(",", " ").split()
