"""What the readers of printed tables share."""

import re
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import IO

from ...grid import Grid
from ...layouts.find import lay_out
from ...sheet import Record, select
from ...table import FileError, Table, Wanted
from ..decoding import Lines

# A print is held whole. No program prints a table that is anywhere near this large.
MAX_PRINT_BYTES = 2**30

Cut = Callable[[list[str]], Iterable[Record]]


def read_print(
    stream: IO[bytes], wanted: Wanted, cut: Cut, note: str, sides: str | None
) -> Table:
    """Return the table among the cells that ``cut`` makes of the lines."""
    if stream.seek(0, 2) > MAX_PRINT_BYTES:
        raise FileError("it is too large: the limit for a printed table is 1 GiB")
    stream.seek(0)
    with closing(Lines(stream, wanted.hints.encoding)) as source:
        lines = [line.expandtabs().replace("\xa0", " ").rstrip() for line in source]
    records, offset = select(cut(lines), wanted.hints.cells)
    table = lay_out(Grid(list(records).copy, ",", offset, sides), wanted, note)
    separator = "," if table.style.decimal == "." else ";"
    return source.sign(replace(table, style=replace(table.style, separator=separator)))


def reader(
    note: str, sides: str | None = None
) -> Callable[[Cut], Callable[[IO[bytes], Wanted], Table]]:
    """Make a format's reader of a function that cuts its lines into cells."""
    return lambda cut: partial(read_print, cut=cut, note=note, sides=sides)


def words(text: str) -> list[str]:
    """Split numbers apart, leaving each its stars."""
    return re.sub(r"\*(?=[-\d.])", "* ", re.sub(r"(?<=\d) +(?=\*)", "", text)).split()


def check_whole(lines: Iterable[str], advice: str) -> None:
    """Refuse a print in which dots stand for some of the rows or columns."""
    for number, line in enumerate(lines, 1):
        if re.search(r"(^|[\s\[])(\.\.\.|…),?(\s|$)|reached .*max\.print", line):
            raise FileError(
                f"row {number}: the print leaves out part of the matrix; {advice}"
            )
