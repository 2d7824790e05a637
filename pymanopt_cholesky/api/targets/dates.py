"""The columns of a DataFrame that date its observations."""

from typing import Any

from ...imports import load
from ..validation.labels import is_pandas

_DATES = ("date", "datetime", "datetime64", "period", "time")


def without_dates(observations: Any) -> Any:
    """Leave out a DataFrame's columns of dates, times and periods."""
    if not is_pandas(observations) or observations.ndim != 2:
        return observations
    infer_dtype = load("pandas.api.types").infer_dtype

    def holds_dates(position: int) -> bool:
        return infer_dtype(observations.iloc[:, position].dropna().tolist()) in _DATES

    kept = [
        dtype.kind in "fiub" or not (dtype.kind == "M" or holds_dates(position))
        for position, dtype in enumerate(observations.dtypes)
    ]
    return observations if all(kept) else observations.iloc[:, kept]
