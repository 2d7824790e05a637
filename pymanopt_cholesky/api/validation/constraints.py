"""From the options that constrain entries to a set of constraints."""

from typing import Any

import numpy as np

from ...checks import as_number
from ...linalg.arrays import Array
from ...problem.constraints.base import (
    UNCONSTRAINED,
    Constraints,
    Entrywise,
    InfeasibleError,
)
from ...problem.constraints.bounds import Bounds
from ...problem.constraints.linear import LinearLimits
from ...problem.constraints.ties import Ties
from ..settings import Settings
from .labels import Labels
from .linear import read_forms
from .matrices import read_square, refuse, symmetrise


def read_constraints(
    target: Array,
    labels: Labels,
    settings: Settings,
    floor: float,
    *,
    free: bool = False,
) -> Constraints:
    """Return the limits that can bind, for a target with NaN where it is unknown.

    With ``free`` variances an entry can have any size, and a variance can be fixed.
    """
    entrywise = read_entrywise(target, labels, settings, floor, free=free)
    reach, scale = 1 - floor, 1.0
    if free:
        reach, scale = np.inf, max(float(np.nanmax(np.abs(target))), floor) or 1.0
    if not (forms := read_forms(settings.linear, labels, len(target), reach, scale)):
        return entrywise
    constraints = LinearLimits(entrywise, forms)
    try:
        constraints.check(reach)
    except InfeasibleError as error:
        noun = "covariance" if free else "correlation"
        raise explain_infeasibility(error, labels, settings, noun) from None
    return constraints


def read_entrywise(
    target: Array, labels: Labels, settings: Settings, floor: float, *, free: bool
) -> Entrywise:
    """Return the fixed entries, bounds and ties of `read_constraints`."""
    if all(
        x is None
        for x in (settings.fixed, settings.lower, settings.upper, settings.tied)
    ):
        return UNCONSTRAINED
    n, fixed = len(target), settings.fixed
    low = _read_bound(settings.lower, "lower", -np.inf, labels, n)
    high = _read_bound(settings.upper, "upper", np.inf, labels, n)
    for row, column in np.argwhere(low > high)[:1]:
        raise ValueError(
            f"the bounds are infeasible: at {labels.cell(row, column)}, lower is "
            f"{low[row, column]:.12g} and upper is {high[row, column]:.12g}"
        )
    # No entry of a matrix with that floor lies beyond this.
    reach = np.finfo(float).max if free else 1 - floor
    span = f"[{-reach:.12g}, {reach:.12g}]" + (" (see min_eigenvalue)" if floor else "")
    beyond = reach + 1e-15
    refuse(low > beyond, low, labels, f"lower is infeasible: entries lie in {span}")
    refuse(high < -beyond, high, labels, f"upper is infeasible: entries lie in {span}")
    mask = None
    if fixed is not None:
        mask = read_mask(fixed, "fixed", labels, n)
        refuse(mask & np.isnan(target), target, labels, "a fixed entry needs a value")
        diagonal = np.diag(mask.diagonal())
        if free:
            demand = f"a fixed variance below {floor:g} is infeasible"
            refuse(diagonal & (target < floor), target, labels, demand)
        else:
            demand = "a fixed diagonal entry other than 1 is infeasible"
            refuse(diagonal & (np.abs(target - 1) > 1e-6), target, labels, demand)
            mask &= ~diagonal
        outside = mask & ((target < low - 1e-15) | (target > high + 1e-15))
        refuse(
            outside, target, labels, "a fixed entry outside its bounds is infeasible"
        )
        outside = mask & (np.abs(target) > beyond)
        refuse(outside, target, labels, f"a fixed entry outside {span} is infeasible")
    low[low <= -reach], high[high >= reach] = -np.inf, np.inf
    if mask is not None:
        low[mask] = high[mask] = (
            target[mask] if free else np.clip(target[mask], -1.0, 1.0)
        )
        if free:
            # No witness shows this: a huge variance beside it comes ever nearer.
            spent = mask.diagonal() & (target.diagonal() == floor)
            cells = np.triu(spent | spent[:, None], 1) & ((low > 0) | (high < 0))
            demand = f"beside a variance fixed at {floor:g}, any but 0 is infeasible"
            refuse(cells, np.where(low > 0, low, high), labels, demand)
    if settings.tied is not None:
        groups = _read_groups(settings.tied, labels, n)
        _share_limits(groups, low, high, labels)
        groups[low == high] = 0
        return Ties.within(groups, Bounds(low, high)) or UNCONSTRAINED
    return Bounds(low, high) or UNCONSTRAINED


def explain_infeasibility(
    error: InfeasibleError,
    labels: Labels,
    settings: Settings,
    noun: str = "correlation",
) -> ValueError:
    """Turn a solver's proof of infeasibility into the error that users get."""
    named = ", ".join(labels.cell(*cell) for cell in error.cells[:8].tolist())
    if len(error.cells) > 8:
        named += f" and {len(error.cells) - 8} more"
    named_limits = {
        "min_eigenvalue": settings.min_eigenvalue,
        "max_condition": settings.max_condition,
    }
    spectral = [f"{name} {value:g}" for name, value in named_limits.items() if value]
    kind = f" with {' and '.join(spectral)}" if spectral else ""
    limits = " and bounds" if settings.tied is None else ", bounds and ties"
    if error.limits:
        names = ", ".join(f"linear[{name}]" for name in error.limits)
        others = f" together with the fixed entries{limits} at {named}" * bool(named)
        return ValueError(
            f"the linear limits are infeasible: no {noun} matrix{kind} meets "
            f"{names}{others}"
        )
    return ValueError(
        f"the fixed entries{limits} are infeasible: no {noun} matrix{kind} "
        f"meets those at {named} together"
    )


def _read_groups(tied: Any, labels: Labels, n: int) -> Array:
    """Number the ties of two or more pairs from 1, in both triangles."""
    marks = read_square(tied, "tied", labels, n)
    marks[np.isnan(marks) | np.eye(n, dtype=bool)] = 0.0
    other = (marks < 0) | (marks != marks.round()) | np.isinf(marks)
    refuse(other, marks, labels, "tied must hold whole numbers from 0 up")
    for row, column in np.argwhere((marks * marks.T > 0) & (marks != marks.T))[:1]:
        raise ValueError(
            f"tied must be symmetric, but {labels.cell(row, column)} is "
            f"{marks[row, column]:.12g} and {labels.cell(column, row)} is "
            f"{marks[column, row]:.12g}"
        )
    _, groups, counts = np.unique(
        np.maximum(marks, marks.T).ravel(), return_inverse=True, return_counts=True
    )
    return np.where(counts[groups] > 2, groups, 0).reshape(n, n)


def _share_limits(groups: Array, low: Array, high: Array, labels: Labels) -> None:
    """Give the members of each tie the limits of all, in place."""
    tied, count = groups > 0, groups.max() + 1
    least, most = np.full(count, -np.inf), np.full(count, np.inf)
    np.maximum.at(least, groups[tied], low[tied])
    np.minimum.at(most, groups[tied], high[tied])
    # Fixed members that were computed may differ in their last digits.
    for group in np.flatnonzero(least > most + 1e-15)[:1]:
        above = np.argwhere((groups == group) & (low == least[group]))[0]
        below = np.argwhere((groups == group) & (high == most[group]))[0]
        raise ValueError(
            f"the ties are infeasible: {labels.cell(*above)} must be at least "
            f"{least[group]:.12g}, but is tied to {labels.cell(*below)}, which must be "
            f"at most {most[group]:.12g}"
        )
    low[tied], high[tied] = np.minimum(least, most)[groups[tied]], most[groups[tied]]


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


def read_mask(value: Any, name: str, labels: Labels, n: int) -> Array:
    """Return a mask of entries. To mark one is to mark its mirror."""
    marks = read_square(value, name, labels, n)
    other = (marks != 0) & (marks != 1) & ~np.isnan(marks)
    refuse(other, marks, labels, f"{name} must be a mask of True and False, or 1 and 0")
    return np.asarray((marks == 1) | (marks == 1).T)
