"""Costs that treat some columns of the factor differently from the rest."""

from collections.abc import Callable

import numpy as np

from ..linalg.arrays import EPSILON, Array, Operator, correlation_from, inner
from ..manifolds.rows import SHORT_ROWS, UNIT_ROWS
from .base import Cost, Local
from .curvature import Curvature


class Wrapper(Cost):
    """A cost that is made from another one, and shares its properties."""

    def __init__(self, base: Cost) -> None:
        self.base, self.geometry, self.negligible = base, base.geometry, base.negligible
        self.has_dense_hessian = base.has_dense_hessian
        self.is_quadratic = base.is_quadratic

    @property
    def row_weights(self) -> Array:  # type: ignore[override]
        return self.base.row_weights

    def operations(self, rank: int) -> float:
        return self.base.operations(rank)


class WrappedLocal(Local):
    """A `Wrapper` at one factor, which begins as its base does there."""

    def __init__(self, cost: Cost, point: Array, base: Local) -> None:
        self.cost, self.point, self.base = cost, point, base
        self.value, self.noise, self.error = base.value, base.noise, base.error

    @property
    def scale(self) -> float:
        return self.base.scale + abs(self.value - self.base.value)

    def curvature(self) -> Curvature:
        return self.base.curvature()


class RankPenalised(Wrapper):
    """A cost plus ``sum_k penalties_k |Y[:, k]|**2 / 2``, with its rows' weights."""

    is_invariant = False

    def __init__(self, base: Cost, penalties: Array) -> None:
        super().__init__(base)
        self.penalties = penalties
        self.diagonal = np.asfortranarray(base.row_weights * penalties)

    def at(self, point: Array) -> Local:
        return _RankPenalisedLocal(self, point, self.base.at(point))


class _RankPenalisedLocal(WrappedLocal):
    cost: RankPenalised

    def __init__(self, cost: RankPenalised, point: Array, base: Local) -> None:
        super().__init__(cost, point, base)
        pull = cost.diagonal * point
        self.value += (extra := inner(pull, point) / 2)
        self.noise += 4 * EPSILON * extra
        self._set_gradient(base.euclidean_gradient + pull)

    def moved(self, point: Array, gain: float) -> Local:
        return _RankPenalisedLocal(self.cost, point, self.base.moved(point, gain))

    def penalties(self, rank: int) -> Array:
        return self.cost.penalties

    def euclidean_hessian(self) -> Operator:
        base, diagonal = self.base.euclidean_hessian(), self.cost.diagonal
        return lambda direction: np.add(base(direction), diagonal * direction)

    def dense_hessian(self, bases: Array) -> Array:
        hessian, (n, count, _) = self.base.dense_hessian(bases), bases.shape
        own = np.einsum("iaib->iab", hessian.reshape(n, count, n, count))
        own += (bases * self.cost.diagonal[:, None]) @ bases.transpose(0, 2, 1)
        return hessian


class Loadings(Wrapper):
    """A cost of all columns but the first, which takes up each row's spare length.

    The other columns then range over the unit ball, as a factor model's loadings do.
    The cost must give the diagonal no weight, and its geometry becomes that ball.
    """

    is_invariant = False

    def __init__(self, base: Cost) -> None:
        super().__init__(base)
        self.geometry, base.geometry = UNIT_ROWS, SHORT_ROWS

    def value_at(self, point: Array) -> float:
        return self.base.value_at(point[:, 1:])

    def matrix(self, point: Array) -> Array:
        return correlation_from(point[:, 1:])

    def wrapped(self, wrap: Callable[[Cost], Cost]) -> Cost:
        return Loadings(wrap(self.base))

    def at(self, point: Array) -> Local:
        return _LoadingsLocal(self, point, self.base.at(point[:, 1:]))


class _LoadingsLocal(WrappedLocal):
    def __init__(self, cost: Cost, point: Array, base: Local) -> None:
        super().__init__(cost, point, base)
        self._set_gradient(_padded(base.euclidean_gradient))

    def moved(self, point: Array, gain: float) -> Local:
        return _LoadingsLocal(self.cost, point, self.base.moved(point[:, 1:], gain))

    @property
    def loadings(self) -> Array:
        return _padded(self.base.point)

    def euclidean_hessian(self) -> Operator:
        base = self.base.euclidean_hessian()
        return lambda direction: _padded(base(direction[:, 1:]))

    def dense_hessian(self, bases: Array) -> Array:
        return self.base.dense_hessian(bases[:, :, 1:])


def _padded(block: Array) -> Array:
    padded = np.zeros((len(block), block.shape[1] + 1), order="F")
    padded[:, 1:] = block
    return padded
