"""A pandas index as plain data, so that a pickle opens without pandas or pyarrow."""

from collections.abc import Hashable, Iterator
from datetime import timedelta, timezone
from typing import Any

import numpy as np


class PlainIndex:
    """The labels of an index, with what it takes to make that index again.

    Attributes:
        levels: Each level's ``values``, ``name`` and ``dtype``, and any ``freq``,
            or ``categories`` and ``ordered``.
    """

    def __init__(self, levels: list[dict[str, Any]]) -> None:
        self.levels = levels

    @classmethod
    def of(cls, index: Any) -> "PlainIndex":
        """Take a pandas index apart."""
        return cls([_plain(index.get_level_values(k)) for k in range(index.nlevels)])

    def __len__(self) -> int:
        return len(self.levels[0]["values"])

    def __getitem__(self, position: int) -> Hashable:
        label = tuple(level["values"][position] for level in self.levels)
        return label if len(label) > 1 else label[0]

    def __iter__(self) -> Iterator[Hashable]:
        return map(self.__getitem__, range(len(self)))

    def to_pandas(self) -> Any:
        """Make the index again."""
        import pandas

        levels = [_rebuilt(level) for level in self.levels]
        return levels[0] if len(levels) == 1 else pandas.MultiIndex.from_arrays(levels)


def _plain(level: Any) -> dict[str, Any]:
    import pandas

    dtype, name = level.dtype, level.name
    name = name.item() if isinstance(name, np.generic) else name
    # Arrow's types are left to be inferred, since naming them would need it.
    kind = None if isinstance(dtype, pandas.ArrowDtype) else str(dtype)
    plain = {"name": name, "dtype": kind}
    if isinstance(dtype, pandas.CategoricalDtype):
        plain |= {"categories": _plain(dtype.categories), "ordered": dtype.ordered}
    if isinstance(level, (pandas.DatetimeIndex, pandas.TimedeltaIndex)):
        plain["freq"] = level.freqstr

    def value(label: Any) -> Any:
        if label is pandas.NA or label is pandas.NaT:
            return None
        if isinstance(label, pandas.Timestamp) and not label.nanosecond:
            if isinstance(dtype, pandas.DatetimeTZDtype):
                # The dtype names the zone, whose class may be one that only pytz has.
                label = label.tz_convert(timezone(label.utcoffset() or timedelta()))
            return label.to_pydatetime()
        if isinstance(label, pandas.Timedelta) and not label.nanoseconds:
            return label.to_pytimedelta()
        if isinstance(dtype, pandas.PeriodDtype):
            return str(label)
        return label.item() if isinstance(label, (np.number, np.str_)) else label

    return {**plain, "values": [value(label) for label in level.tolist()]}


def _rebuilt(level: dict[str, Any]) -> Any:
    import pandas

    dtype = level["dtype"]
    if "categories" in level:
        dtype = pandas.CategoricalDtype(_rebuilt(level["categories"]), level["ordered"])
    index: Any = pandas.Index(
        level["values"], dtype=dtype, name=level["name"], tupleize_cols=False
    )
    return type(index)(index, freq=level["freq"]) if level.get("freq") else index
