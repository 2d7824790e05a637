"""An answer with few decimals, in the user's units."""

import numpy as np

from ...checks import as_count
from ...linalg.arrays import Array, deviations_of
from ...linalg.threads import one_pool
from ...problem.condition import ConditionLimit
from ...problem.constraints.base import VALID
from ...problem.constraints.linear import LinearLimits
from ...problem.norms.base import Norm
from ...problem.norms.weights import EntryNorm, VariableNorm
from ...problem.problem import Problem
from ...problem.targets.base import DenseTarget
from ...solvers.monitor import Monitor
from ...solvers.rounding.copies import Copies
from ...solvers.rounding.grid import Grid
from ...solvers.rounding.solve import round_on_grid
from ..validation.request import Request
from .limits import Limits

# An entry without weight stays near its value in the answer, with this share of the
# typical weight.
_LIGHT = 1e-2
# No double needs more decimals than this, short of absurdly small ones.
_MAX_DECIMALS = 80


class RoundingError(ValueError):
    """No valid matrix was found on the grid."""


def round_matrix(
    matrix: Array,
    decimals: int,
    limits: Limits,
    request: Request | None = None,
    *,
    in_correlations: bool = True,
    hold_at_bounds: bool = False,
    monitor: Monitor | None = None,
) -> Array:
    """Return a valid matrix with so many decimals, within the limits.

    Args:
        matrix: A matrix within the limits.
        decimals: The number of decimals.
        limits: The limits.
        request: The problem that ``matrix`` solves. Without it, or under a rank limit,
            the matrix itself is what to stay near.
        in_correlations: Whether limits and target are those of its correlations.
        hold_at_bounds: Keep the digits of entries that plain rounding would take across
            a bound, as the command promises.
        monitor: Limits the time, and shows afterwards whether that cut the work short.

    Raises:
        RoundingError: If none is found.
    """
    n, asked = len(matrix), as_count(decimals, "decimals", 0)
    decimals = min(asked, _MAX_DECIMALS)
    units = deviations_of(matrix) if in_correlations else np.ones(n)
    outer, floor = np.outer(units, units), limits.floor * np.eye(n)
    entrywise = limits.constraints.forced()
    if (
        forced := np.not_equal(entrywise.fixed(), limits.constraints.entrywise.fixed())
    ).any():
        # The solver has met the entries that a linear limit forces only to rounding.
        matrix = np.where(forced, outer * entrywise.intervals()[0], matrix)
    answer = matrix / outer
    # Fixed entries keep their digits, even where an unfinished run has missed them.
    held = np.broadcast_to(entrywise.fixed(), (n, n))
    if hold_at_bounds:
        plain, (lower, upper) = matrix.round(decimals), entrywise.intervals()
        crossing = (plain < outer * lower) | (plain > outer * upper)
        held = held | (entrywise.pooled(1.0 * crossing) > 0)
    entrywise = entrywise.holding(held, entrywise.levelled(answer))
    forms = limits.constraints.forms
    lowered = forms.lowered(limits.floor) if forms.free_variances else forms
    target, norm = _goal(answer, request)
    problem = Problem(
        DenseTarget(target - floor),
        norm,
        LinearLimits.within(lowered, entrywise),
        null=np.zeros((n, 0)),
        condition=ConditionLimit.above(limits.max_condition, limits.floor),
        free_variances=True,
    )
    copies = Copies(problem, answer - floor, units)
    if not copies.kept.size:
        return matrix.copy()
    cells, grid = (
        np.ix_(copies.kept, copies.kept),
        Grid(decimals, copies.problem.constraints, units[copies.kept]),
    )
    with one_pool(n):
        found = round_on_grid(
            copies.problem, grid, (answer - floor)[cells], monitor or Monitor(None)
        )
    if found is not None:
        counts, rest = found
        rest = np.where(rest == answer[cells], matrix[cells], outer[cells] * rest)
        rounded = copies.spread(grid.written(counts, rest))
        np.copyto(rounded, matrix, where=held | np.eye(n, dtype=bool))
        scaled = rounded / outer
        size, missed = np.abs(scaled).max(), forms.excess(forms.values(scaled))
        meets = np.abs(entrywise.excess(scaled)).max() <= 1e-14 * size
        meets &= np.all(missed <= VALID * max(size, forms.scale))
        if meets and problem.admits(scaled - floor):
            return rounded
    cause = "fixed entries" + " or linear limits" * bool(forms)
    raise RoundingError(
        f"found no valid matrix with {asked} decimal{'s' * (asked != 1)} that meets "
        f"the limits; use more decimals, unless {cause} make the matrix singular"
    )


def _goal(answer: Array, request: Request | None) -> tuple[Array, Norm]:
    """Return the matrix to stay near, and the norm to do that in."""
    if request is None or not request.problem.is_convex:
        return answer, VariableNorm(len(answer))
    target, norm = request.target.dense().matrix, request.problem.norm
    if not norm.is_separable:
        return target, norm
    weights = norm.entry_weights()
    is_known = (weights > 0) & ~np.eye(len(answer), dtype=bool)
    light = min(_LIGHT * norm.typical, norm.lightest)
    return np.where(is_known, target, answer), EntryNorm(
        np.where(is_known, weights, light)
    )
