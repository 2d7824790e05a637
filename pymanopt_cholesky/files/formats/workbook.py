"""Reading Excel workbooks, through openpyxl."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import IO, Any

from ..cells import is_numeric, quote
from ..grid import Grid
from ..layouts.find import lay_out
from ..sheet import Record, repeatable, select
from ..table import FileError, Table, Wanted, unreadable
from .formulas import Formulas

MAX_SHEET_BYTES = 16 * 2**30
# Worksheets are streamed, but openpyxl holds every other XML part in memory.
MAX_PART_BYTES = 256 * 2**20
# Sheets of numbers shrink 5 to 30 times. Far more than that is not a table.
MAX_COMPRESSION = 200


def require_openpyxl() -> Any:
    """Import openpyxl, or say how to get it."""
    try:
        import openpyxl
    except ImportError:
        raise ImportError(
            "Excel files need openpyxl, from the excel extra: pip install openpyxl"
        ) from None
    return openpyxl


def read_workbook(stream: IO[bytes], wanted: Wanted) -> Table:
    """Read the cells of one worksheet, with the stored results of its formulas."""
    _check_unpacked_size(stream)
    openpyxl, hints = require_openpyxl(), wanted.hints
    formulas = Formulas(stream)
    with ExitStack() as stack, warnings.catch_warnings():
        # These are about styles and extensions, which play no part here.
        warnings.simplefilter("ignore")

        def load(results: bool) -> Any:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=results)
            return stack.enter_context(closing(book))

        def results() -> Iterator[tuple[int, Any]]:
            yield from select(_rows(load(True)[chosen.title]), hints.cells)[0]

        def records() -> Iterator[Record]:
            rows = select(_rows(chosen), hints.cells)[0]
            with unreadable(".xlsx workbook"):
                for line, row in formulas.resolved(rows, results()):
                    cells = [_spell(cell, hints.decimal or ".") for cell in row]
                    while cells and not cells[-1]:
                        cells.pop()
                    yield line, cells

        with unreadable(".xlsx workbook"):
            sheets = load(False).worksheets
            chosen = _choose_sheet(sheets, hints.sheet)
        offset = select(_rows(chosen), hints.cells)[1]
        note = f"sheet {quote(chosen.title)}" * (len(sheets) > 1)
        try:
            table = lay_out(
                Grid(repeatable(records(), records), None, offset), wanted, note
            )
        except FileError:
            formulas.doubts()  # Results that were never calculated are the first cause.
            raise
    return replace(table, warnings=(*formulas.doubts(), *table.warnings))


def _check_unpacked_size(stream: IO[bytes]) -> None:
    # zipfile never unpacks more than an entry declares, so the directory is enough.
    with zipfile.ZipFile(stream) as archive:
        for part in archive.infolist():
            limit = MAX_PART_BYTES
            if "worksheets/" in part.filename:
                plausible = max(32 * 2**20, MAX_COMPRESSION * part.compress_size)
                limit = min(MAX_SHEET_BYTES, plausible)
            if part.file_size > limit:
                raise FileError(
                    f"the workbook is too large: {part.filename} unpacks to "
                    f"{part.file_size:,} bytes, and its limit is {limit:,}"
                )


def _choose_sheet(sheets: list[Any], wanted: str | None) -> Any:
    if wanted is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        if len(visible) == 1:
            return visible[0]
        sheets = [sheet for sheet in visible if _has_numbers(sheet)]
        if len(sheets) == 1:
            return sheets[0]
        if not sheets:
            raise FileError("there are no numbers in its visible sheets")
    else:
        for sheet in sheets:
            if sheet.title.casefold() == wanted.casefold():
                return sheet
        if wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
            return sheets[int(wanted) - 1]
    names = ", ".join(quote(sheet.title) for sheet in sheets)
    if wanted is not None:
        raise FileError(f"it has no sheet {quote(wanted)}; its sheets are {names}")
    raise FileError(
        f"it has several sheets: {names}; choose one with --sheet NAME for the target, "
        "or FILE.xlsx#NAME for any input"
    )


def _has_numbers(sheet: Any) -> bool:
    cells = (cell for _, row in _rows(sheet) for cell in row if cell.value is not None)
    return any(
        c.data_type in ("n", "f", "b") or is_numeric(str(c.value)) for c in cells
    )


def _rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    # Some programs declare a wrong size, and openpyxl would cut or pad to it.
    sheet.reset_dimensions()
    for line, row in enumerate(sheet.iter_rows(), start=1):
        if line > 2**20:
            raise FileError("the sheet has more rows than Excel allows")
        if row:
            yield line, row


def _spell(cell: Any, decimal: str) -> str:
    value = cell.value
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else str(value)
