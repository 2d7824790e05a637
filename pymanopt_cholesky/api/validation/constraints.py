"""From the options that constrain entries to a set of constraints."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...checks import as_number
from ...linalg.arrays import Array
from ...problem.constraints.base import UNCONSTRAINED, Constraints, InfeasibleError
from ...problem.constraints.bounds import Bounds
from .labels import Labels
from .matrices import read_square, refuse, symmetrise

CONSTRAINT_OPTIONS = ("fixed", "lower", "upper")


def read_constraints(
    target: Array, labels: Labels, given: Mapping[str, Any], floor: float
) -> Constraints:
    """Return the limits that can bind, for a target with NaN where it is unknown."""
    n, fixed = len(target), given["fixed"]
    low = _read_bound(given["lower"], "lower", -np.inf, labels, n)
    high = _read_bound(given["upper"], "upper", np.inf, labels, n)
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
    return Bounds(low, high) or UNCONSTRAINED


def explain_infeasibility(
    error: InfeasibleError, labels: Labels, floor: float
) -> ValueError:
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
