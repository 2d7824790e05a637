"""Costs that treat some columns of the factor differently from the rest."""

import numpy as np

from ..arrays import Array, inner
from . import preconditioners
from .base import Cost, Expansion, Operator, Precision


class Squeezed(Cost):
    """A cost plus ``pressure * |Y[:, rank:]|**2 / 2``, with rows weighted as in it."""

    invariant = False

    def __init__(self, cost: Cost, rank: int, pressure: float) -> None:
        self.cost, self.rank, self.pressure = cost, rank, pressure
        self.negligible, self.stiff = cost.negligible, cost.stiff
        self.row_weights = cost.row_weights

    def at(self, point: Array) -> Expansion:
        pressures = np.where(np.arange(point.shape[1]) < self.rank, 0.0, self.pressure)
        return _SqueezedExpansion(self.cost.at(point), self.row_weights, pressures)


class _SqueezedExpansion(Expansion):
    def __init__(self, free: Expansion, row_weights: Array, pressures: Array) -> None:
        self._free, self._row_weights, self._pressures = free, row_weights, pressures
        self._springs = np.asfortranarray(row_weights * pressures, free.point.dtype)
        self.point, self.noise = free.point, free.noise
        self.cost = free.cost + inner(self._springs * free.point, free.point) / 2

    def _differentiate(self) -> Array:
        gradient: Array = self._free.euclidean_gradient + self._springs * self.point
        return gradient

    def euclidean_hessian(self, precision: Precision) -> Operator:
        free = self._free.euclidean_hessian(precision)
        springs = self._springs.astype(precision)
        return lambda direction: np.add(free(direction), springs * direction)

    def preconditioner(self, precision: Precision, thorough: bool) -> Operator:
        gram = self.point.T @ (self._row_weights * self.point) + np.diag(
            self._pressures
        )
        misfit = 2 * np.sqrt(self.cost)
        return preconditioners.shared_block(
            self.point, gram, self._row_weights, misfit, precision
        )


class Loadings(Cost):
    """A cost of all columns but the first, which takes up each row's spare length.

    The other columns then range over the unit ball, as a factor model's loadings do.
    The cost must give the diagonal no weight.
    """

    invariant = False

    def __init__(self, cost: Cost) -> None:
        self.cost = cost
        self.negligible, self.stiff = cost.negligible, True
        self.row_weights = cost.row_weights

    def at(self, point: Array) -> Expansion:
        return _LoadingsExpansion(self.cost.at(point[:, 1:]), point, self.row_weights)


class _LoadingsExpansion(Expansion):
    def __init__(self, part: Expansion, point: Array, row_weights: Array) -> None:
        self._part, self._row_weights = part, row_weights
        self.point, self.cost, self.noise = point, part.cost, part.noise

    def _differentiate(self) -> Array:
        return _padded(self._part.euclidean_gradient)

    def euclidean_hessian(self, precision: Precision) -> Operator:
        part = self._part.euclidean_hessian(precision)
        return lambda direction: _padded(part(direction[:, 1:]))

    def preconditioner(self, precision: Precision, thorough: bool) -> Operator:
        loadings = _padded(self._part.point)
        gram = loadings.T @ (self._row_weights * loadings)
        misfit = 2 * np.sqrt(self.cost)
        return preconditioners.shared_block(
            self.point, gram, self._row_weights, misfit, precision
        )


def _padded(block: Array) -> Array:
    padded = np.zeros((len(block), block.shape[1] + 1), block.dtype, order="F")
    padded[:, 1:] = block
    return padded
