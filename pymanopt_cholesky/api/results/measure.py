"""The distance of the very matrix that the user gets, where the solver's is not it."""

import numpy as np

from ...problem.constraints.base import Pins
from ...problem.solution import Solution
from ..validation.request import Request
from .layout import Layout

# Below this share of the total weight, a solver's cost can have lost five digits.
_CLOSE = 1e-5
# An entry that is this near its target misses it only by rounding.
_ROUNDING = 1e-14


def pin_heavy(request: Request, solution: Solution, pins: Pins | None) -> Pins:
    """Add the entries that only rounding keeps off their targets."""
    target = request.target.dense().matrix
    near = np.abs((1 - request.floor) * solution.matrix() - target) <= _ROUNDING
    near &= (np.abs(target) <= 1) & (request.constraints.entrywise.excess(target) == 0)
    rows, columns = np.nonzero(np.triu(near, 1))
    found = rows, columns, target[rows, columns]
    if pins is None:
        return found
    return (
        np.append(found[0], pins[0]),
        np.append(found[1], pins[1]),
        np.append(found[2], pins[2]),
    )


def measure(request: Request, solution: Solution, layout: Layout) -> float | None:
    """Return the cost to ten digits, or ``None`` if the solver's own is that good."""
    problem, point = request.problem, solution.point
    norm = problem.norm
    close = 0 < 4 * solution.cost < _CLOSE * norm.total
    # A low rank under a product norm needs nothing of size (n, n), so none is formed.
    is_thin = norm.is_product and norm.is_separable
    is_thin &= not (problem.is_convex or problem.constraints)
    # Beside a huge weight, it matters how an entry was rounded or set on its limit.
    if layout.pins is not None or (close and not is_thin):
        residual = layout.matrix(solution.matrix())
        residual -= request.target.dense().matrix
        if norm.is_separable:
            np.fill_diagonal(residual, 0.0)
        return norm.squared(residual) / 4 / (1 - request.floor) ** 2
    if close and point is not None:
        return max(norm.product_form().residual(problem.target, point)[0], 0.0) / 4
    return None
