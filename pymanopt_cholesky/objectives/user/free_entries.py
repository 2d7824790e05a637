"""A likelihood as a function of those entries of the matrix that are free.

Its own barrier keeps the matrix definite, so it needs no factor. Known entries and ties
then hold at every step, where a factor would need rounds of penalties to meet them.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...linalg.arrays import EPSILON, Array, Operator, inner
from ...manifolds.rows import FREE_ROWS
from ...problem.constraints.base import Constraints
from ..base import Cost, Local
from ..curvature import Curvature, Preconditioner
from ..penalty import Penalty
from ..stiff_entries import with_directions
from ..variants import WrappedLocal, Wrapper
from .custom import CustomCost, CustomLocal
from .fisher import FisherCurvature, Holder, holding_work
from .measured import PROBE

_ZERO = np.zeros((1, 1))


class Parameters:
    """One parameter for each free entry above the diagonal, or for each tie.

    Attributes:
        is_free: Marks the entries that are not known.
        ties: The number of each entry's tie, or 0.
        holds: Infinite at the known and the tied entries, and 0 elsewhere.
        counts: How many entries of the matrix each parameter sets, as a column.
    """

    def __init__(self, constraints: Constraints, n: int) -> None:
        lower, upper = (np.broadcast_to(x, (n, n)) for x in constraints.intervals())
        self.is_free = (lower < upper) & ~np.eye(n, dtype=bool)
        cells = np.arange(n * n).reshape(n, n)
        ties = np.asarray(constraints.ties())
        names = np.where(ties > 0, -ties, np.minimum(cells, cells.T))[self.is_free]
        index = np.unique(names, return_inverse=True)[1]
        self.counts = np.bincount(index)[:, None].astype(float)
        # Known entries point to one more place, which holds 0.
        self._index = np.full((n, n), len(self.counts))
        self._index[self.is_free] = index
        self.ties = np.broadcast_to(ties, (n, n))
        self.holds = np.where((lower < upper) & (ties == 0), 0.0, np.inf)
        self._known = np.where(lower < upper, np.eye(n), lower)

    def matrix(self, point: Array) -> Array:
        """Return the matrix that has these parameters."""
        return np.asarray(self.spread(point) + self._known)

    def spread(self, point: Array) -> Array:
        """Return the parameters at their entries, and zeros elsewhere."""
        return np.concatenate((point, _ZERO)).take(self._index)

    def sums(self, matrix: Array) -> Array:
        """Add up the entries that belong to each parameter."""
        return np.bincount(self._index.ravel(), matrix.ravel())[:-1, None]

    def means(self, matrix: Array) -> Array:
        """Return the parameters of the nearest matrix."""
        return np.asarray(self.sums(matrix) / self.counts)


class FreeEntries(CustomCost):
    """A likelihood that has been probed on a factor, on a column of `Parameters`."""

    geometry = FREE_ROWS
    is_invariant = False

    def __init__(self, cost: CustomCost, parameters: Parameters) -> None:
        vars(self).update(vars(cost))
        self.parameters, self.row_weights = parameters, parameters.counts

    def matrix(self, point: Array) -> Array:
        return self.parameters.matrix(point)

    def at(self, point: Array) -> "_FreeLocal":
        return _FreeLocal(self, point)


class _FreeLocal(CustomLocal):
    cost: FreeEntries

    def _pulled(self, slopes: Array) -> Array:
        return self.cost.parameters.sums(slopes) / 2

    def _set_gradient(self, euclidean: Array) -> None:
        self.euclidean_gradient = self.gradient = euclidean
        self.multipliers = np.zeros(euclidean.shape)

    def euclidean_hessian(self) -> Operator:
        def hessian(direction: Array) -> Array:
            step = PROBE * self._least**0.5 / (np.linalg.norm(direction) or 1.0)
            moved = self.cost.slopes_at(self.point + step * direction)
            return self._pulled((moved - self.slopes) / step)

        return hessian

    @cached_property
    def _curvature(self) -> "_FreeCurvature":
        fisher = self._fisher(self.cost.first_information)
        # The entries' rounding moves the least eigenvalue by a larger share.
        self.cost.negligible /= max(self._least, EPSILON**0.5) ** 2
        return _FreeCurvature(fisher, self.cost.parameters)

    def _nearby(self, length: float) -> Array:
        # No eigenvalue may move by much of itself, unless by rounding.
        length = max(length * self._least / len(self.matrix) ** 0.5, 4 * EPSILON)
        return np.asarray(self.point + length * self._random_move())


class _FreeCurvature(Curvature):
    """Fisher's model of the parameters, plus any curvature of a penalty."""

    def __init__(
        self,
        fisher: FisherCurvature,
        parameters: Parameters,
        stiffness: Array | float = 0.0,
        directions: Sequence[Array] | Array = (),
    ) -> None:
        self.fisher, self._parameters, self._stiffness = fisher, parameters, stiffness
        self._directions, self.reach = directions, fisher.reach

    def entry_weights(self) -> Array:
        return self.fisher.entry_weights()

    def penalty_weights(self) -> Array:
        return self.fisher.penalty_weights()

    def preconditioner(self, here: Local, budget: float) -> Preconditioner:
        """Invert with the diagonal held, and other entries as the budget allows."""
        parameters, matrix = self._parameters, self.fisher.matrix
        # A tie at a bound stays there, and so does each of its members.
        stiffness = np.where(self._stiffness, self._stiffness, parameters.holds)
        ties = parameters.ties * np.equal(self._stiffness, 0)
        work, size = holding_work(here, stiffness), self.fisher.size
        shares, own = 2**0.5 / parameters.counts, 0.0
        if work <= budget:
            hold = Holder(matrix, matrix / (2 * size), 0.0, stiffness, ties)
        else:
            hold, work = Holder(matrix, matrix / (2 * size)), 0.0
            if np.any(self._stiffness):
                # A parameter at a bound stays there while the others move.
                is_held = parameters.sums(np.asarray(self._stiffness)) > 0
                weights = parameters.sums(self._stiffness + self.entry_weights())
                shares, own = shares * ~is_held, 2 * is_held / weights
        scaled = matrix / size

        def precondition(vector: Array) -> Array:
            half = scaled @ parameters.spread(shares * vector)
            half -= hold(half / 2, matrix, matrix, scaled)[1].T
            return np.asarray(shares * parameters.sums(half @ matrix) + own * vector)

        vectors = [parameters.sums(each) / 2**0.5 for each in self._directions]
        return Preconditioner(with_directions(precondition, np.array(vectors)), work)


class PenalisedEntries(Wrapper):
    """`FreeEntries` plus a `Penalty`, for bounds and linear limits."""

    base: FreeEntries

    def __init__(self, base: Cost, penalty: Penalty) -> None:
        super().__init__(base)
        self.penalty = penalty
        self.negligible += (2 * EPSILON) ** 2 * penalty.total

    def at(self, point: Array) -> Local:
        return _PenalisedLocal(self, point, self.base.at(point))


class _PenalisedLocal(WrappedLocal):
    cost: PenalisedEntries
    base: _FreeLocal

    def __init__(self, cost: PenalisedEntries, point: Array, base: Local) -> None:
        super().__init__(cost, point, base)
        penalty = cost.penalty
        self._excess = penalty.excess(self.base.matrix)
        slopes = penalty.weights * self._excess
        self.value += (squares := inner(slopes, self._excess) / 4)
        self.noise += EPSILON * (2 * (squares * penalty.total) ** 0.5 + 16 * squares)
        self._set_gradient(base.gradient + cost.base.parameters.sums(slopes) / 2)

    def moved(self, point: Array, gain: float) -> Local:
        return _PenalisedLocal(self.cost, point, self.base.moved(point, gain))

    def euclidean_hessian(self) -> Operator:
        parameters, base = self.cost.base.parameters, self.base.euclidean_hessian()
        force = self.cost.penalty.hessian(self.base.matrix, self._excess)
        return lambda x: base(x) + parameters.sums(force(parameters.spread(x))) / 2

    def curvature(self) -> Curvature:
        penalty, matrix = self.cost.penalty, self.base.matrix
        return _FreeCurvature(
            self.base._curvature.fisher,
            self.cost.base.parameters,
            penalty.stiffness(self._excess, matrix),
            penalty.directions(matrix),
        )
