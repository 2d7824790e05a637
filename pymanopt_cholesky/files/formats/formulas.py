"""A worksheet's formulas: their stored results, and whether those were calculated."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from typing import IO, Any

from ..cells import quote
from ..table import FileError

_REMEDY = (
    "open the workbook in a spreadsheet program, recalculate it (Ctrl+Alt+F9 in Excel, "
    "Ctrl+Shift+F9 in LibreOffice) and save it again"
)
# Programs that cannot calculate ask for it on opening. Those that can, clear this.
_UNCALCULATED = re.compile(
    rb"""calcPr[^>]*(fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false))"""
)


class Formulas:
    """Puts results in place of formulas, and counts those that are 0.

    XlsxWriter stores 0 for a formula unless it is given the result.
    """

    def __init__(self, stream: IO[bytes]) -> None:
        with zipfile.ZipFile(stream) as archive:
            self._is_due = bool(_UNCALCULATED.search(archive.read("xl/workbook.xml")))
        self._count = self._zeros = 0
        self._first_zero = ""

    def resolved(
        self, rows: Iterable[tuple[int, Any]], results: Iterator[tuple[int, Any]]
    ) -> Iterator[tuple[int, Any]]:
        """Yield each row's values. ``results`` is only opened if there are formulas."""
        self._count = self._zeros = 0  # A second pass must not count them twice.
        for line, row in rows:
            if any(cell.data_type == "f" for cell in row):
                stored = next(cells for number, cells in results if number == line)
                for cell, result in zip(row, stored, strict=True):
                    if cell.data_type == "f":
                        self._note(line, cell, result)
                row = stored
            yield line, row

    def doubts(self) -> tuple[str, ...]:
        """Return warnings about the results so far, or raise if none is real."""
        if self._is_due and 0 < self._zeros == self._count:
            raise FileError(
                f"its formulas were never calculated, and 0 is stored for each, as for "
                f"{self._first_zero}; {_REMEDY}"
            )
        if self._zeros and (self._is_due or 1 < self._zeros == self._count):
            return (
                f"{self._zeros:,} of its {self._count:,} formulas have the result 0, "
                f"as {self._first_zero} has; if they were never calculated, {_REMEDY}",
            )
        return ()

    def _note(self, line: int, cell: Any, result: Any) -> None:
        formula = quote(str(getattr(cell.value, "text", cell.value)))
        # A formula that gives "" is stored as text; this one was never run.
        if (result.data_type, result.value) == ("n", None):
            raise FileError(
                f"row {line}, column {cell.column} ({cell.coordinate}): found "
                f"{formula} without its result, so its formulas were never calculated; "
                f"{_REMEDY}"
            )
        self._count += result.data_type == "n"
        if result.data_type == "n" and result.value == 0:
            self._zeros += 1
            self._first_zero = self._first_zero or f"{formula} in {cell.coordinate}"
