"""Writing a table so that reading it gives back the same numbers and labels."""

import codecs
import csv
import io
import os
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .atomic import replacing
from .cells import FORMULA_STARTS, Numbers, is_numeric
from .formats.worksheet import check_worksheet, write_workbook
from .table import FileError, Style, Table

_WRITTEN = {".csv", ".tsv", ".txt", ".xlsx", ".npy", ".npz"}
_NOT_WRITTEN = {".xls", ".xlsm", ".xlsb", ".ods", ".json", ".parquet", ".mat", ".gz"}


def split_output(name: str) -> tuple[str, str | None]:
    """Split ``"book.xlsx#Sheet"``, or the like in another format, at its ``#``.

    Any other ``#`` is part of the path, as in ``run#2.csv`` or in a folder's name.
    """
    folder = os.path.dirname(name)
    start = len(folder) if os.path.isdir(folder) else 0
    # After .xlsx it always starts a sheet's name, as it does for the reader.
    is_file = Path(name).suffix.lower() in _WRITTEN | {".json"}
    suffixes = "|".join(
        map(re.escape, [".xlsx"] if is_file else _WRITTEN | _NOT_WRITTEN)
    )
    pattern = re.compile(f"(.+(?:{suffixes}))#(.*)", re.IGNORECASE | re.DOTALL)
    match = pattern.fullmatch(name, start)
    return (name[: match.end(1)], match[2]) if match else (name, None)


def check_format(name: str, columns: int = 0, rows: int = 0) -> None:
    """Refuse a file or sheet that cannot be written, or not at this size."""
    path, sheet = split_output(name)
    suffix = Path(path).suffix.lower()
    try:
        if suffix in _NOT_WRITTEN:
            raise FileError("use .csv, .tsv, .xlsx, .npy or .npz")
        if sheet is not None and suffix != ".xlsx":
            raise FileError("only .xlsx has sheets for a # to name")
        if sheet is not None and os.path.exists(name):
            raise FileError("a file has this very name, and would be read in its place")
        if suffix == ".xlsx":
            check_worksheet(path, sheet, rows, columns)
    except FileError as error:
        raise FileError(f"cannot write {name}: {error}") from None


def write_table(
    name: str,
    table: Table,
    *,
    columns: Sequence[str] | None = None,
    pairs: Sequence[Sequence[str]] | None = None,
    decimals: int | None = None,
) -> None:
    """Write a matrix atomically, in the format that the file's extension names.

    Args:
        name: A path, ``"book.xlsx#Sheet"``, or ``"-"`` for standard output.
        table: The numbers, the row labels and the spelling to follow.
        columns: The column labels, if they are not the row labels.
        pairs: Names to begin each row with, in place of labels and a header.
        decimals: Pad numbers to this many decimals. No digit is ever dropped:
            rounding is for the caller, who knows which entries must not move.
    """
    names: Sequence[Sequence[str]] = [[label] for label in table.labels or ()]
    columns = columns or table.labels
    if pairs is not None:
        table, names, columns = replace(table, corner=""), pairs, None
    parse = Numbers("correlation", table.style.decimal).parse
    if not table.corner and any(parse(text) is not None for text in table.labels or ()):
        # Under this heading, labels such as 0.25 or NA cannot be taken for entries.
        table = replace(table, corner="variable")
    if name == "-":
        sys.stdout.flush()
        sys.stdout.buffer.writelines(_lines(table, columns, names, decimals))
        sys.stdout.buffer.flush()
        return
    # A factor's width is only now known, and a workbook may have gained a sheet.
    check_format(name, table.values.shape[1], len(table.values))
    path, sheet = split_output(name)
    suffix = Path(path).suffix.lower()
    with replacing(path) as stream:
        if suffix == ".xlsx":
            write_workbook(stream, sheet, table, columns, names, decimals)
        elif suffix == ".npy":
            np.save(stream, table.values)
        elif suffix == ".npz":
            np.savez_compressed(stream, matrix=table.values)
        else:
            table = replace(table, style=_style_for(suffix, table.style))
            text = "".join([table.corner, *(table.labels or ())])
            if table.style.marked and not text.isascii():
                stream.write(codecs.BOM_UTF8)
            stream.writelines(_lines(table, columns, names, decimals))


def _style_for(suffix: str, style: Style) -> Style:
    if suffix == ".tsv":
        return replace(style, separator="\t")
    if suffix == ".csv" and style.separator == " ":
        return replace(style, separator="," if style.decimal == "." else ";")
    return style


def _lines(
    table: Table,
    columns: Sequence[str] | None,
    names: Sequence[Sequence[str]],
    decimals: int | None,
) -> Iterator[bytes]:
    separator, mark = table.style.separator, table.style.decimal

    def padded(value: float) -> str:
        text = f"{value:.{decimals}f}"
        return text if float(text) == value else repr(value)

    if table.labels and columns:
        yield f"{_labels([table.corner, *columns], table.style)}\n".encode()
    for position, row in enumerate(table.values):
        # Adding zero turns -0.0 into 0.0.
        cells = list(map(repr if decimals is None else padded, (row + 0.0).tolist()))
        if mark == ",":
            form = '"{}"' if separator == "," else "{}"
            cells = [form.format(cell.replace(".", ",")) for cell in cells]
        if names:
            cells.insert(0, _labels(names[position], table.style))
        yield f"{separator.join(cells)}\n".encode()


def _labels(texts: Sequence[str], style: Style) -> str:
    # Unquoted, these could be taken for a separator or a comment when read.
    risky = not set("".join(texts)).isdisjoint("\t;|,#")
    line = io.StringIO()
    writer = csv.writer(
        line,
        delimiter=style.separator,
        lineterminator="",
        quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL,
    )
    writer.writerow(map(_as_text, texts))
    return line.getvalue()


def _as_text(label: str) -> str:
    """Keep a spreadsheet from running a label; the reader takes the quote off again."""
    is_formula = label.lstrip("'").startswith(FORMULA_STARTS) and not is_numeric(label)
    return f"'{label}" if is_formula else label
