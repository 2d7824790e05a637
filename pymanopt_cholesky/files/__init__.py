"""Reading and writing tables of numbers: text, prints, workbooks and array files."""

from .atomic import check_writable, replacing
from .cells import split_number
from .reading import read_table, split_sheet
from .table import FileError, Hints, Kind, Style, Table
from .writing import check_format, split_output, write_table

__all__ = [
    "FileError",
    "Hints",
    "Kind",
    "Style",
    "Table",
    "check_format",
    "check_writable",
    "read_table",
    "replacing",
    "split_number",
    "split_output",
    "split_sheet",
    "write_table",
]
