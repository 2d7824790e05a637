"""Writing a workbook of one sheet, and what Excel allows of that sheet."""

import math
import os
import re
import warnings
from collections.abc import Sequence
from contextlib import closing
from typing import IO, Any

from ..cells import quote
from ..table import FileError, Table
from .workbook import require_openpyxl

MAX_SHEET_ROWS, MAX_SHEET_COLUMNS = 2**20, 2**14
_MAX_TITLE = 31
_NOT_IN_TITLE = re.compile(r"[\\/?*\[\]:\x00-\x1f\ud800-\udfff\ufffe\uffff]|^'|'$")


def check_worksheet(path: str, title: str | None, rows: int, columns: int) -> None:
    """Refuse a sheet that Excel would not open, or that others would be lost for.

    Args:
        path: The workbook.
        title: The name of the sheet. Without one, the whole file is meant.
        rows: The number of rows.
        columns: The number of columns, beside one of labels.
    """
    require_openpyxl()
    if columns >= MAX_SHEET_COLUMNS:
        raise FileError(f"Excel has only {MAX_SHEET_COLUMNS:,} columns")
    if rows > MAX_SHEET_ROWS:
        raise FileError(
            f"it would have {rows:,} rows, and Excel has only {MAX_SHEET_ROWS:,}; "
            "use .csv or .tsv"
        )
    if title is None:
        return
    if _NOT_IN_TITLE.search(title):
        raise FileError(
            "a sheet's name cannot hold \\ / ? * [ ] : or control characters, nor "
            "start or end with an apostrophe"
        )
    if not title.strip() or len(title.encode("utf-16-le")) > 2 * _MAX_TITLE:
        raise FileError(f"a sheet's name needs 1 to {_MAX_TITLE} characters")
    if title.casefold() == "history":
        raise FileError("Excel keeps the sheet name 'History' for itself")
    # In saving a workbook again, openpyxl drops charts and the results of formulas.
    if others := [each for each in _titles(path) if each.lower() != title.lower()]:
        raise FileError(
            f"the workbook exists, and its sheet {quote(others[0])} would be lost; "
            "name a new workbook"
        )


def _titles(path: str) -> list[str]:
    if not os.path.isfile(path) or not os.path.getsize(path):
        return []
    try:
        with warnings.catch_warnings(), open(path, "rb") as stream:
            warnings.simplefilter("ignore")  # About styles and extensions.
            book = require_openpyxl().load_workbook(stream, read_only=True)
            with closing(book):
                return list(book.sheetnames)
    except Exception:  # openpyxl lets out whatever a damaged part causes.
        raise FileError(
            "the file exists, and its sheets cannot be read; name a new workbook"
        ) from None


def write_workbook(
    stream: IO[bytes],
    title: str | None,
    table: Table,
    columns: Sequence[str] | None,
    names: Sequence[Sequence[str]],
    decimals: int | None,
) -> None:
    """Write one sheet, with labels as text and numbers to their last digit.

    Each row begins with its ``names``, if there are any.
    """
    openpyxl = require_openpyxl()
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(title or "Result")
    bold = openpyxl.styles.Font(bold=True)
    shown = f"{0:.{4 if decimals is None else decimals}f}"
    is_correlation = abs(table.values).max(initial=0) == 1

    def text(label: str) -> Any:
        cell = openpyxl.cell.WriteOnlyCell(sheet, label)
        cell.data_type, cell.font = "s", bold
        cell.quotePrefix = label.startswith("=")
        return cell

    def number(value: float) -> Any:
        if math.isnan(value):
            return None
        # Given a float, openpyxl keeps 16 digits, which can move a fixed entry.
        cell = openpyxl.cell.WriteOnlyCell(sheet, repr(value))
        cell.data_type = "n"
        if is_correlation or decimals is not None:
            cell.number_format = shown
        return cell

    if table.labels and columns:
        sheet.freeze_panes = "B2"
        sheet.column_dimensions["A"].width = min(max(map(len, table.labels)), 40) + 3
        sheet.append(
            [text(table.corner) if table.corner else None, *map(text, columns)]
        )
    for position, row in enumerate(table.values):
        label = names[position] if names else []
        sheet.append([*map(text, label), *map(number, row.tolist())])
    book.save(stream)
