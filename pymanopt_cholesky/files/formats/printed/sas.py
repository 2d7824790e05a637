"""The listing of SAS's ``PROC CORR``."""

import re
from collections.abc import Iterator

from ...cells import is_value
from ...sheet import Record
from .base import reader

_TITLE = re.compile(
    r"^[ \t\f]*([\w ]+ Correlation Coefficients|Covariance Matrix)"
    r"(, (N|DF) ?= ?\d+)?[ \t]*$",
    re.MULTILINE,
)
_SUBTITLE = re.compile(r"\s*(Prob > \||Number of Observations)")
_CHANCE = re.compile(r"[<01][.,]\d{4}")
_SIGNS = re.compile(r"CORR Procedure|Prob > \||Coefficients, N ?=")
_ROW = re.compile(r"^ *[^\s,;]+( +(-?\d+[.,]\d+|\.))+ *$", re.MULTILINE)


def looks(start: str) -> bool:
    """Say whether one of its titles stands over lines of numbers between spaces."""
    return all(pattern.search(start) for pattern in (_SIGNS, _TITLE, _ROW))


@reader("SAS output, without its simple statistics, p-values and counts")
def read(lines: list[str]) -> Iterator[Record]:
    """Read the coefficients, without the statistics above and the lines between."""
    filled = [(k, line) for k, line in enumerate(lines, 1) if line.strip()]
    filled = [(k, line) for k, line in filled if not _SUBTITLE.match(line)]
    titles = {
        position for position, (_, line) in enumerate(filled) if _TITLE.match(line)
    }
    headers = [
        filled[position + 1][1] for position in titles if position + 1 < len(filled)
    ]
    names = {name for header in headers for name in header.split()}
    has_chances = any("Prob > |" in line for line in lines)
    has_chances &= any(re.search(r"1[.,]00000\b", line) for line in lines)
    width, previous = 0, ""
    for position, (number, line) in enumerate(filled):
        name, *values = line.split()
        if position in titles:
            yield number, [line.strip().partition(",")[0]]
        elif position - 1 in titles:
            width, previous = 1 + len(values), ""
            yield number, ["", name, *values]
        elif width and len(values) == width and name != previous:
            # A variable's description starts the line of its p-values.
            starts_group = not lines[number - 2].strip() and not is_value(name)
            is_row = name in names or (starts_group and all(map(is_value, values)))
            # Its p-values have four decimals, where coefficients have five.
            if is_row and not (has_chances and all(map(_CHANCE.fullmatch, values))):
                previous = name
                yield number, [name, *values]
