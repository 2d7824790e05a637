"""Newton's step for the multipliers of limits that have two ends.

A dual cost is a smooth function plus ``sum(max(highest * y, lowest * y))``. The smooth
part's gradient is minus the limits' values. So a multiplier is positive only at the
upper end of its limit, and negative only at the lower.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Array, Operator
from .blocks import factorise

# Solves with the rows and columns of a Hessian that a mask marks. The right side and
# the solution have full length, and are 0 elsewhere.
MaskedSolver = Callable[[Array, Array], Array]


class Ends(NamedTuple):
    """The least and the greatest value that each limit allows; either may be open."""

    lowest: Array
    highest: Array

    def at(self, sides: Array, inside: Array | float = 0.0) -> Array:
        """Return the upper end for a positive side, and the lower for a negative."""
        return np.where(
            sides > 0, self.highest, np.where(sides < 0, self.lowest, inside)
        )

    def support(self, multipliers: Array) -> float:
        """Return the greatest inner product with any values within the ends."""
        return float(multipliers @ self.at(multipliers))

    def residuals(self, values: Array, multipliers: Array) -> Array:
        """Return how far values are from where their multipliers want them."""
        inside = np.minimum(np.maximum(values, self.lowest), self.highest)
        return np.asarray(values - self.at(multipliers, inside))

    def held(self, multipliers: Array) -> Array:
        """Mark the limits that are active."""
        return np.asarray((multipliers != 0) | (self.lowest == self.highest))

    def slope(self, values: Array, multipliers: Array, step: Array) -> float:
        """Return the dual cost's change along a whole step, if the values stayed."""
        after = multipliers + step
        first = self.at(np.where(multipliers == 0, after, multipliers))
        # A multiplier that changes sides pays for the distance between the ends.
        return float(step @ (first - values) + after @ (self.at(after, first) - first))


def newton_step(
    ends: Ends,
    values: Array,
    multipliers: Array,
    hessian: Operator,
    solve: MaskedSolver,
    noise: Array | float = 0.0,
) -> Array:
    """Minimise the dual cost's quadratic model, by an active-set method.

    Args:
        ends: The ends of the limits.
        values: Their values at ``multipliers``.
        multipliers: Where the model is taken.
        hessian: By how much the values fall along a step.
        solve: Its inverse on some of the limits.
        noise: A violation that is not worth a multiplier.
    """
    is_equal, total = ends.lowest == ends.highest, np.zeros(len(values))
    is_least = False
    for _ in range(10 + 5 * int(np.count_nonzero(~is_equal))):
        here = multipliers + total
        residuals, held = ends.residuals(values, here), ends.held(here)
        joining = ~held & (np.abs(residuals) > noise)
        if is_least and not joining.any():
            break
        while True:
            working = held | joining
            step = solve(working, working * residuals)
            if not (wrong := joining & (step * residuals <= 0)).any():
                break
            joining &= ~wrong
        if is_least and not joining.any():
            break
        crossing = ~is_equal & (here * (here + step) < 0)
        is_least, whole = not crossing.any(), step
        if is_least and working.all():
            return total + step
        image = hessian(step := np.where(crossing, -here, whole))
        if not is_least:
            # Stopping all of them at 0 is mostly better than stopping at the first.
            shares = np.where(crossing, -here, 1.0) / np.where(crossing, whole, 1.0)
            gain = shares.min() * (1 - shares.min() / 2) * (whole @ residuals)
            if step @ (residuals - image / 2) < gain:
                crossing &= shares == shares.min()
                image = hessian(step := np.where(crossing, -here, shares.min() * whole))
        total = np.where(crossing, -multipliers, total + step)
        values = values - image
    return total


def gram_solver(gram: Array, sizes: Array) -> MaskedSolver:
    """Solve with a semidefinite matrix; ``sizes`` stand in for zeros on its diagonal.

    Where limits depend on each other and disagree, the solution is very long. It leads
    to a change of the active set, or else it is a witness that they are infeasible.
    """
    is_zero = gram.diagonal() <= 0
    roots = np.sqrt(np.where(is_zero, sizes + (sizes == 0), gram.diagonal()))
    scaled = gram / np.outer(roots, roots) + np.diag(1e-13 * is_zero)
    solvers: dict[bytes, tuple[Array, Operator]] = {}

    def solve(working: Array, right: Array) -> Array:
        solution = np.zeros(len(right))
        if not working.any():
            return solution
        if (key := working.tobytes()) not in solvers:
            block = scaled[working][:, working]
            solvers.clear()
            solvers[key] = block, factorise(block.copy())
        (block, inverse), right = solvers[key], (right / roots)[working]
        # The second solve takes out the error that the factorisation's damping makes.
        first = inverse(right)
        solution[working] = first + inverse(right - block @ first)
        return np.asarray(solution / roots)

    return solve
