"""Costs that treat some columns of the factor differently from the rest."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..linalg.arrays import Array, Operator, Precision, inner, rounding_of
from ..linalg.blocks import shared_block
from .base import Cost, Expansion, Recipe, Terms


class RankPenalised(Cost):
    """A cost plus ``penalty * |Y[:, rank:]|**2 / 2``, with rows weighted as in it."""

    invariant = False

    def __init__(self, cost: Cost, rank: int, penalty: float) -> None:
        self.cost, self.rank, self.penalty = cost, rank, penalty
        self.negligible, self.ill_conditioned = cost.negligible, cost.ill_conditioned
        self.row_weights, self.precision = cost.row_weights, cost.precision
        self.blur = cost.blur

    def operations(self, rank: int) -> float:
        return self.cost.operations(rank)

    def terms(self, rank: int) -> Terms | None:
        terms = self.cost.terms(rank)
        return terms and terms._replace(penalties=self.row_weights * self._spread(rank))

    def at(self, point: Array) -> Expansion:
        penalties = self._spread(point.shape[1])
        return _RankPenalisedExpansion(self.cost.at(point), self.row_weights, penalties)

    def _spread(self, columns: int) -> Array:
        penalties = np.zeros(columns)
        penalties[self.rank :] = self.penalty
        return penalties


class _RankPenalisedExpansion(Expansion):
    def __init__(self, free: Expansion, row_weights: Array, penalties: Array) -> None:
        self._free, self.penalties, self.point = free, penalties, free.point
        self._diagonal = (penalties[:, None] * row_weights.T).astype(free.point.dtype).T
        self._pull = self._diagonal * free.point
        extra = inner(self._pull, free.point) / 2
        self.cost = free.cost + extra
        self.noise = free.noise + 4 * rounding_of(free.point) * extra

    def _differentiate(self) -> Array:
        gradient: Array = self._free.euclidean_gradient + self._pull
        return gradient

    def euclidean_hessian(self, precision: Precision) -> Operator:
        free = self._free.euclidean_hessian(precision)
        diagonal = self._diagonal.astype(precision)
        return lambda direction: np.add(free(direction), diagonal * direction)

    def recipes(self, here: Expansion) -> Sequence[Recipe]:
        return self._free.recipes(here)


class Loadings(Cost):
    """A cost of all columns but the first, which takes up each row's spare length.

    The other columns then range over the unit ball, as a factor model's loadings do.
    The cost must give the diagonal no weight.
    """

    invariant = False

    def __init__(self, cost: Cost) -> None:
        self.cost = cost
        self.negligible, self.ill_conditioned = cost.negligible, True
        self.row_weights, self.precision = cost.row_weights, cost.precision
        self.blur = cost.blur

    def operations(self, rank: int) -> float:
        return self.cost.operations(rank - 1)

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

    def recipes(self, here: Expansion) -> list[Recipe]:
        loadings = _padded(self._part.point)
        gram = loadings.T @ (self._row_weights * loadings)
        misfit = 2 * np.sqrt(self.cost)
        weights = self._row_weights
        return [Recipe(partial(shared_block, self.point, gram, weights, misfit))]


def _padded(block: Array) -> Array:
    padded = np.zeros((len(block), block.shape[1] + 1), block.dtype, order="F")
    padded[:, 1:] = block
    return padded
