"""Solvers for Newton's equations, from products alone.

SciPy's GMRES orthogonalises one vector at a time in Python, which costs more than our
products do, and its conjugate gradients divide by zero on a singular system.
"""

from collections.abc import Callable

import numpy as np

from .. import thresholds
from .arrays import Array, Operator
from .packed import call, dot, length

_MAX_PRODUCTS = 400


def conjugate_gradients(
    operator: Operator,
    preconditioner: Operator,
    right: Array,
    accuracy: float,
    limit: int,
    *,
    orthogonal: bool = False,
) -> Array:
    """Solve a semidefinite system to a relative accuracy, in a limited run.

    With ``orthogonal``, residuals are kept so, as far as memory allows. A system of
    ``m`` unknowns then takes ``m`` products at most, however ill-conditioned it is.
    """
    room = orthogonal * min(
        limit, len(right), int(thresholds.GMRES_BYTES / right.nbytes)
    )
    residuals, images = np.empty((2, room, len(right)))
    solution, direction, aligned = 0 * right, 0 * right, np.inf
    goal = accuracy * length(right)
    for k in range(limit):
        if kept := min(k, room):
            right = right - (images[:kept] @ right) @ residuals[:kept]
        fresh = preconditioner(right)
        aligned, before = dot(right, fresh), aligned
        direction = fresh + aligned / before * direction
        image = operator(direction)
        if aligned <= 0 or (curvature := dot(direction, image)) <= 0:
            break
        if k < room:
            residuals[k], images[k] = right, fresh / aligned
        solution += aligned / curvature * direction
        if length(right := right - aligned / curvature * image) <= goal:
            break
    return solution


def gmres(
    operator: Operator, right: Array, accuracy: float, stopped: Callable[[], bool]
) -> tuple[Array, Array]:
    """Return ``x`` and ``right - operator(x)``, by GMRES with restarts.

    Each cycle ends on the step of the one before, as in LGMRES, or it would stagnate.
    """
    room = int(max(thresholds.GMRES_BYTES, 24 * len(right)) / right.nbytes)
    width = min(room, _MAX_PRODUCTS, len(right))
    basis = np.empty((len(right), width + 1), right.dtype, order="F")
    solution, goal = 0 * right, accuracy * length(right)
    step = image = right
    for cycle in range(_MAX_PRODUCTS // width):
        hessenberg, null = np.zeros((width + 1, width)), np.zeros(width + 1)
        if (size := length(right)) <= goal or stopped():
            break
        basis[:, 0], null[0] = right / size, 1.0
        for k in range(1, width + 1):
            known, column = basis[:, :k], hessenberg[:, k - 1]
            reused = cycle > 0 and k == width
            fresh = image if reused else operator(basis[:, k - 1])
            # Double precision is for hard systems, which need a second pass.
            for _ in range(1 if right.dtype == np.float32 else 2):
                parts = call("gemv", known, 1.0, known, fresh, trans=True)
                fresh = call("gemv", known, -1.0, known, parts, 1.0, fresh)
                column[:k] += parts
            column[k] = height = max(length(fresh), 1e-30)
            basis[:, k] = fresh / height
            # The least residual lies along this left null vector of the Hessenberg.
            null[k] = -dot(null, column) / height
            if size <= goal * length(null) or stopped():
                break
        left = size * null[: k + 1] / dot(null, null)
        rest = size * np.eye(k + 1, 1)[:, 0] - left
        mix = call("gels", left, hessenberg[: k + 1, :k], rest)[1][:k]
        image, right = right, call("gemv", known, 1.0, basis[:, : k + 1], left)
        known[:, -1] = step if reused else known[:, -1]
        step, image = call("gemv", known, 1.0, known, mix), image - right
        solution += step
    return solution, right
