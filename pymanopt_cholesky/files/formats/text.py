"""Text with a separator between its cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain, islice
from typing import IO

from ..cells import is_numeric
from ..grid import Grid
from ..layouts.find import lay_out
from ..sheet import HEAD, Record, repeatable, select
from ..table import FileError, Table, Wanted
from .decoding import Lines
from .length import check_length

# In order of preference. Commas and spaces also occur inside numbers and labels, so
# they have to explain more cells than the others to be chosen.
_SEPARATORS = {"\t": 2.0, ";": 2.0, "|": 2.0, ",": 1.0, " ": 0.9}
_SAMPLE = 2000  # Characters of each line that the separator is judged by.
# A quoted cell that goes on in the next line, and what may follow a printed number.
_BROKEN_CELL = re.compile(r'(?<![^,;\t\n])"[^"\n]+\n[^"]*"(?![^,;\t\n])')
_ANNOTATION = re.compile(r"(?<=\d)([*†]+ *$|\** \([<\d.,]+\)$|\n[^;]*)")


def read_text(stream: IO[bytes], wanted: Wanted) -> Table:
    """Read delimited or space-aligned text."""
    hints = wanted.hints
    if hints.cells is None:
        check_length(stream, hints.encoding)
    with closing(Lines(stream, hints.encoding)) as source:
        lines = iter(source)
        head = list(islice(lines, HEAD))
        separator = hints.separator
        if head and (declared := re.fullmatch(r'"?sep=(.)"?\n', head[0])):
            separator, head[0] = separator or declared[1], "\n"
        separator = separator or _find_separator(head, set(wanted.variables or ()))
        records, offset = select(_split(chain(head, lines), separator), hints.cells)

        def reopen() -> Iterator[Record]:
            stream.seek(0)
            with closing(Lines(stream, hints.encoding)) as again:
                rest = islice(again, len(head), None)
                yield from select(_split(chain(head, rest), separator), hints.cells)[0]

        grid = Grid(repeatable(records, reopen), separator, offset)
        return source.sign(lay_out(grid, wanted))


def _find_separator(lines: list[str], variables: set[str]) -> str:
    """Return the separator that makes numbers, or known names, of the most cells."""
    sample = "\n".join(line[:_SAMPLE].strip() for line in lines)
    lines = _BROKEN_CELL.sub(_mask_quoted, sample).split("\n")
    lines = [re.sub(r'"[^"]*"', _mask_quoted, line) for line in lines]

    def score(separator: str) -> float:
        rows = (line.split(separator) for line in lines if separator in line)
        merits = (x in variables or _merit(x) for x in chain.from_iterable(rows))
        return _SEPARATORS[separator] * sum(merits)

    best = max(_SEPARATORS, key=score)
    if score(best) > 0:
        return best
    return next((s for s in "\t;," if lines and s in lines[-1]), ",")


def _merit(cell: str) -> float:
    """Count a number for a separator, and numbers that it leaves joined against it."""
    return 1 if _is_number(cell) else -0.5 * bool(re.search(r"\d\s+-?\d", cell))


def _is_number(cell: str) -> bool:
    return is_numeric(_ANNOTATION.sub("", cell)) or cell.strip().lower() in (
        "true",
        "false",
    )


def _mask_quoted(match: re.Match[str]) -> str:
    return "0" if _is_number(match[0][1:-1]) else "x"


def _single_spaced(line: str) -> str:
    words = line.split()
    # A comment, as NumPy writes it, stays one cell and so is taken for a title.
    return "\u00a0".join(words) if words[:1] == ["#"] else " ".join(words)


def _split(lines: Iterable[str], separator: str) -> Iterator[Record]:
    if separator == " ":
        lines = map(_single_spaced, lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise FileError(
            f"row {line} cannot be split into cells ({error}); is a quote left open?"
        ) from None
