"""The step for few unknowns: Newton's, with the whole Hessian formed and factorised.

At these sizes the interpreter's time is all that counts, and such a step takes little
longer than any other.
"""

import numpy as np
from scipy.linalg import lapack

from ...linalg.arrays import EPSILON
from ...objectives.base import Local
from .line_search import line_search
from .progress import Progress

# The damping is a multiple of a typical row's gradient. It has to stay above the
# curvature that the gradient lends to rotations of the whole factor.
_LEAST_DAMPING = 0.5


def newton_work(here: Local) -> float:
    """Return what a step takes beyond its evaluations, counted in those."""
    (n, rank), cost = here.point.shape, here.cost
    size = n * (rank - 1) or n
    products = 0 if cost.has_dense_hessian else size
    return float(products + size**2 * (300 + size / 2) / cost.operations(rank))


class DenseNewton:
    """Newton steps, damped as Levenberg and Marquardt do."""

    allows_jumps = True

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._damping = 2 * _LEAST_DAMPING

    def renew(self) -> None:
        """Do nothing, since each step has a Hessian of its own."""

    def advance(self, progress: Progress) -> None:
        here = progress.here
        bases = here.cost.geometry.bases(here.point)
        (n, count, _), hessian = bases.shape, here.dense_hessian(bases)
        diagonal = hessian.reshape(-1)[:: len(hessian) + 1].reshape(n, count)
        weights = here.cost.row_weights
        unit = progress.gradient_norm * n**0.5 / weights.sum() * weights
        unit = unit + 100 * EPSILON * np.abs(diagonal)
        diagonal += self._damping * unit - here.multipliers
        progress.monitor.work += newton_work(here)
        slopes = (bases @ here.gradient[:, :, None]).ravel()
        while True:
            _, solved, failed = lapack.dposv(hessian.T, slopes, lower=True)
            if not (failed and self._damping < 1e30):
                break
            diagonal += 2 * self._damping * unit
            self._damping *= 3
        direction = -(solved.reshape(n, 1, count) @ bases)[:, 0]
        decrement = float(slopes.dot(solved))
        after, step = line_search(progress, direction, decrement, exact=True)
        if step >= 1 and here.value - after.value > 0.3 * decrement - here.noise:
            self._damping = max(self._damping / 3, _LEAST_DAMPING)
        else:
            self._damping *= 2 / (step or 1.0) ** 0.5
        progress.accept(after, decrement)
