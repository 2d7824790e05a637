"""Parquet files, through pyarrow."""

from typing import IO, Any

from ..layouts.frames import Column, from_frame
from ..sheet import HEAD
from ..table import Table, Wanted, check_size, unreadable


def read_parquet(stream: IO[bytes], wanted: Wanted) -> Table:
    """Check the size, then read the columns and any index that pandas stored."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise ImportError(
            "Parquet files need pyarrow, from the parquet extra: pip install pyarrow"
        ) from None
    with unreadable("Parquet file"):
        file = pyarrow.parquet.ParquetFile(stream)
        check_size(file.metadata.num_rows, 0)
        check_size(file.metadata.num_rows, file.metadata.num_columns, HEAD)
        table = file.read(use_threads=False)
        stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
        levels = [name for name in stored if isinstance(name, str)]
        index = {name: _texts(table.column(name)) for name in levels}
        kept = [k for k, name in enumerate(table.column_names) if name not in levels]
        names = [table.schema.field(k).name for k in kept]
        columns = [_convert(table.column(k), pyarrow) for k in kept]
    return from_frame(names, columns, index, wanted, "Parquet")


def _convert(column: Any, pyarrow: Any) -> Column:
    types = pyarrow.types
    if types.is_floating(column.type) or types.is_boolean(column.type):
        return column.cast(pyarrow.float64()).to_numpy()  # type: ignore[no-any-return]
    # Whole numbers may be labels, and keep their spelling.
    return _texts(column)


def _texts(column: Any) -> list[str]:
    cells = column.to_pylist()
    return ["NA" if c is None else str(c).removesuffix(" 00:00:00") for c in cells]
