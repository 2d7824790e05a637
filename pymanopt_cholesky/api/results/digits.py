"""The entries that keep more digits than were asked for."""

import numpy as np

from ...linalg.arrays import Array
from ..validation.request import Request
from ..warning import warn
from .layout import Layout
from .limits import Limits


def longer_than(decimals: int, matrix: Array) -> Array:
    """Mark the entries, from the diagonal up, that need more decimals than that."""
    # NumPy's rounding is fast but inexact, so what it changes is checked again.
    longer: Array = np.triu(matrix.round(min(decimals, 17)) != matrix)
    longer[longer] = [round(x, decimals) != x for x in matrix[longer].tolist()]
    return longer


def warn_of_digits(
    rounded: Array,
    decimals: int,
    layout: Layout,
    limits: Limits,
    request: Request | None,
) -> None:
    """Warn of longer entries, but for variances and those that the user has fixed."""
    asked = limits.constraints.entrywise.fixed()
    if request is not None and layout.variances is not None and not layout.is_free:
        # A fixed member fixes its tie, which at another scale gives new digits.
        values = limits.constraints.intervals()[0]
        asked = asked & (np.abs(values - request.target.dense().matrix) < 1e-14)
    posed, decimals = layout.posed, int(decimals)
    longer = longer_than(decimals, rounded[np.ix_(posed, posed)])
    cells = posed[np.argwhere(np.triu(longer & np.logical_not(asked), 1))]
    if len(cells):
        other = "a linear limit" if limits.constraints.forms else "another limit"
        first = layout.labels.cell(*cells[0].tolist())
        warn(
            f"{len(cells)} of the entries, such as {first}, keep more than {decimals} "
            "decimals, because rounding would break a tie between entries of different "
            f"scales, or {other}",
            UserWarning,
        )
