"""From the arguments ``fixed``, ``lower`` and ``upper`` to a box."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..checks import as_number
from ..model.box import Box, InfeasibleError
from .inputs import read_square, refuse, symmetrise
from .labels import Labels


def read_box(
    target: Array, labels: Labels, fixed: Any, lower: Any, upper: Any, floor: float
) -> Box | None:
    """Return the limits that can bind, for a target with NaN where it is unknown."""
    n = len(target)
    low = _read_bound(lower, "lower", -np.inf, labels, n)
    high = _read_bound(upper, "upper", np.inf, labels, n)
    for row, column in np.argwhere(low > high)[:1]:
        raise ValueError(
            f"the bounds are infeasible: at {labels.cell(row, column)}, lower is "
            f"{low[row, column]:.12g} and upper is {high[row, column]:.12g}"
        )
    # No entry of a matrix with that floor lies beyond this.
    reach = 1 - floor
    span = f"[{-reach:.12g}, {reach:.12g}]" + (" (see min_eigenvalue)" if floor else "")
    beyond = reach + 1e-15
    refuse(low > beyond, low, labels, f"lower is infeasible: entries lie in {span}")
    refuse(high < -beyond, high, labels, f"upper is infeasible: entries lie in {span}")
    mask = None
    if fixed is not None:
        mask = _read_mask(fixed, target, labels)
        outside = mask & ((target < low - 1e-15) | (target > high + 1e-15))
        refuse(
            outside, target, labels, "a fixed entry outside its bounds is infeasible"
        )
        outside = mask & (np.abs(target) > beyond)
        refuse(outside, target, labels, f"a fixed entry outside {span} is infeasible")
    low[low <= -reach], high[high >= reach] = -np.inf, np.inf
    if mask is not None:
        low[mask] = high[mask] = np.clip(target[mask], -1.0, 1.0)
    box = Box(low, high)
    return box if box.limited().any() else None


def explain(error: InfeasibleError, labels: Labels, floor: float) -> ValueError:
    """Turn a solver's proof of infeasibility into the error that users get."""
    named = ", ".join(labels.cell(*cell) for cell in error.cells[:8].tolist())
    if len(error.cells) > 8:
        named += f" and {len(error.cells) - 8} more"
    kind = f" with min_eigenvalue {floor:g}" if floor else ""
    return ValueError(
        f"the fixed entries and bounds are infeasible: no correlation matrix{kind} "
        f"meets those at {named} together"
    )


def _read_bound(value: Any, name: str, absent: float, labels: Labels, n: int) -> Array:
    if value is None:
        bound = np.full((n, n), absent)
    elif np.isscalar(value) or getattr(value, "shape", None) == ():
        bound = np.full((n, n), as_number(np.asarray(value).item(), name))
    else:
        bound = read_square(value, name, labels, n)
        symmetrise(bound, name, labels, np.ones(n))
        bound[np.isnan(bound)] = absent
    np.fill_diagonal(bound, absent)
    return bound


def _read_mask(fixed: Any, target: Array, labels: Labels) -> Array:
    marks = read_square(fixed, "fixed", labels, len(target))
    other = (marks != 0) & (marks != 1) & ~np.isnan(marks)
    refuse(other, marks, labels, "fixed must be a mask of True and False, or 1 and 0")
    # The answer is symmetric, so to hold an entry is to hold its mirror.
    mask: Array = (marks == 1) | (marks == 1).T
    refuse(mask & np.isnan(target), target, labels, "a fixed entry needs a value")
    off = np.diag(mask.diagonal() & (np.abs(target.diagonal() - 1) > 1e-6))
    refuse(off, target, labels, "a fixed diagonal entry other than 1 is infeasible")
    np.fill_diagonal(mask, False)
    return mask
