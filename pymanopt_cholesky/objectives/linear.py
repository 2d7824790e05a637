"""A cost that is linear in the matrix, with dense or sparse coefficients."""

import numpy as np

from ..linalg.arrays import EPSILON, Array, Operator, row_dots, row_norms, times
from ..linalg.elimination import Symmetric
from .base import OVERHEAD, Cost, Local
from .curvature import Curvature, Preconditioner


class LinearCost(Cost):
    """The function ``<slopes, Y Y'> / 2``.

    Args:
        slopes: Symmetric, with a zero diagonal; dense, or sparse in compressed rows.
    """

    def __init__(self, slopes: Symmetric) -> None:
        self.slopes, self.is_dense = slopes, isinstance(slopes, np.ndarray)
        self.total = float(abs(slopes).sum())
        lengths = np.sqrt((slopes * slopes).sum(axis=1))[:, None]
        # A variable without coefficients has no gradient, so any scale suits it.
        self.row_weights = np.where(lengths > 0, lengths, lengths.mean() or 1.0)

    def times(self, block: Array) -> Array:
        """Return ``slopes @ block`` in Fortran order."""
        if self.is_dense:
            return times(self.slopes.T, block)
        return np.asfortranarray(self.slopes @ block)

    def at(self, point: Array) -> Local:
        return _LinearLocal(self, point)

    def operations(self, rank: int) -> float:
        entries = self.slopes.size * (2 if self.is_dense else 20)
        return float(OVERHEAD + rank * (entries + 800 * self.slopes.shape[0]))


class _LinearLocal(Local):
    cost: LinearCost

    def __init__(self, cost: LinearCost, point: Array) -> None:
        self.cost, self.point = cost, point
        self._set_gradient(cost.times(point))
        self.value = float(self.multipliers.sum()) / 2
        self._scale = float(np.abs(self.multipliers).sum()) / 2
        self.noise = 4 * EPSILON * self._scale

    @property
    def scale(self) -> float:
        return self._scale

    def euclidean_hessian(self) -> Operator:
        return self.cost.times

    def curvature(self) -> Curvature:
        return _SlackCurvature(self.cost)


class _SlackCurvature(Curvature):
    def __init__(self, cost: LinearCost) -> None:
        self._cost = cost

    def preconditioner(self, here: Local, budget: float) -> Preconditioner:
        point = here.point
        sizes = 1 / (row_norms(here.euclidean_gradient) + 0.01 * here.cost.row_weights)
        return Preconditioner(lambda x: sizes * (x - row_dots(x, point) * point))

    def entry_weights(self) -> Array:
        weights = self._cost.row_weights
        return np.asarray(weights @ weights.T / weights.sum())
