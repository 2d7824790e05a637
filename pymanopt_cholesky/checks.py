"""Checks of single arguments, with errors that name the argument and what was found."""

import math
import numbers
from typing import Any

import numpy as np

from .linalg.arrays import Array, row_norms

# Loose enough for a factor that was stored in single precision.
UNIT_TOLERANCE = 1e-6


def as_count(value: Any, name: str, least: int = 1) -> int:
    """Return an integer argument that is at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, found {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, found {value}")
    return int(value)


def as_number(value: Any, name: str) -> float:
    """Return a real argument that is not NaN."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, found {value!r}")
    if math.isnan(value):
        raise ValueError(f"{name} must be a number, found nan")
    return float(value)


def as_real(value: Any, name: str) -> Array:
    """Return an array argument in double precision, copied only if it must be.

    ``None`` and masked entries become NaN.
    """
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(
            f"{name} must be a rectangular array, found rows of unequal length"
        ) from None
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, found complex numbers")
    if array.dtype.kind not in "fiub":
        for index, item in np.ndenumerate(array):
            is_number = hasattr(item, "__float__") and not isinstance(
                item, (str, bytes, complex, np.datetime64, np.timedelta64)
            )
            if not is_number and (item is not None or not index):
                found = f"text {str(item)!r}" if isinstance(item, str) else repr(item)
                where = f" at {index}" if index else ""
                raise TypeError(f"{name} must hold real numbers, found {found}{where}")
    array = array.astype(np.float64, copy=False)
    if np.ma.isMaskedArray(value):
        array = np.where(np.ma.getmaskarray(value), np.nan, array)
    return array


def as_factor(value: Any, name: str, *, unit: bool = True) -> Array:
    """Return a finite ``(n, d)`` array, by default with rows of length exactly 1."""
    factor = as_real(value, name)
    if factor.ndim != 2 or factor.size == 0:
        raise ValueError(f"{name} must have shape (n, d), found {factor.shape}")
    if not np.isfinite(factor).all():
        row, column = np.argwhere(~np.isfinite(factor))[0]
        raise ValueError(
            f"{name} must be finite, found {factor[row, column]} at ({row}, {column})"
        )
    if not unit:
        return factor
    lengths = row_norms(factor)
    row = np.argmax(np.abs(lengths - 1))
    if abs(lengths[row, 0] - 1) > UNIT_TOLERANCE:
        raise ValueError(
            f"{name} must have rows of unit length, but row {row} has length "
            f"{lengths[row, 0]:.9g}"
        )
    return np.asfortranarray(factor / lengths)
