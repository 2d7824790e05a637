"""A cost that is linear in the matrix, with dense or sparse coefficients."""

import numpy as np
from scipy.linalg import lapack

from ..linalg.arrays import EPSILON, Array, Operator, row_dots, row_norms, times
from ..linalg.blocks import factorise
from ..linalg.elimination import Symmetric
from .base import OVERHEAD, Cost, Local
from .curvature import Curvature, Preconditioner


class LinearCost(Cost):
    """The function ``<slopes, Y Y'> / 2``.

    Args:
        slopes: Symmetric, with a zero diagonal; dense, or sparse in compressed rows.

    Attributes:
        slopes: The same.
        is_dense: Whether they are an array.
        largest: The largest of them in size.
        total: The sum of their sizes.
    """

    has_dense_hessian = True

    def __init__(self, slopes: Symmetric) -> None:
        self.slopes, self.is_dense = slopes, isinstance(slopes, np.ndarray)
        self.largest = float(
            np.abs(slopes if self.is_dense else slopes.data).max(initial=0)
        )
        lengths = np.sqrt((slopes * slopes).sum(axis=1))[:, None]
        self.total = float(abs(slopes).sum())
        # A variable without coefficients has no gradient, so any scale suits it.
        self.row_weights = np.where(lengths > 0, lengths, lengths.mean() or 1.0)

    def times(self, block: Array) -> Array:
        """Return ``slopes @ block`` in the block's order."""
        if block.flags.c_contiguous:
            return np.asarray(self.slopes @ block)
        if self.is_dense:
            return times(self.slopes.T, block)
        return np.asfortranarray(self.slopes @ block)

    def at(self, point: Array) -> Local:
        return _LinearLocal(self, point)

    def operations(self, rank: int) -> float:
        entries = self.slopes.size * (2 if self.is_dense else 20)
        return float(OVERHEAD + rank * (entries + 800 * self.slopes.shape[0]))

    def inverse_work(self, rank: int) -> float:
        """Return what a dense inverse of the Hessian takes, counted in steps."""
        n = len(self.row_weights)
        return (OVERHEAD + n**2 * (2 * n + 200)) / self.operations(rank)


class _LinearLocal(Local):
    cost: LinearCost

    def __init__(self, cost: LinearCost, point: Array) -> None:
        self.cost, self.point = cost, point
        self._set_gradient(cost.times(point))
        shares = row_dots(self.euclidean_gradient, point)
        self.value = float(shares.sum()) / 2
        # Limits can hold the matrix where every row's share is 0.
        self._scale = max(float(np.abs(shares).sum()), cost.largest) / 2
        self.noise = 4 * EPSILON * (self._scale + float(cost.row_weights.sum()))

    @property
    def scale(self) -> float:
        return self._scale

    def euclidean_hessian(self) -> Operator:
        return self.cost.times

    def dense_hessian(self, bases: Array) -> Array:
        (_, count, rank), slopes = bases.shape, self.cost.slopes
        axes, whole = (
            bases.reshape(-1, rank),
            slopes if self.cost.is_dense else slopes.toarray(),
        )
        return np.asarray(axes.dot(axes.T) * whole.repeat(count, 0).repeat(count, 1))

    def curvature(self) -> Curvature:
        return _SlackCurvature(self.cost)


class _SlackCurvature(Curvature):
    """The Hessian is the slack matrix, on each column and within the spheres."""

    def __init__(self, cost: LinearCost) -> None:
        self._cost = cost

    def preconditioner(self, here: Local, budget: float) -> Preconditioner:
        cost, point = self._cost, here.point
        work = cost.inverse_work(point.shape[1])
        # Each use takes three products too, so it has to save more than its own work.
        if cost.is_dense and here.cost is cost and 20 + 1.5 * work <= budget:
            return Preconditioner(_shifted_inverse(cost, here), work)
        # This is its diagonal, once each row is at its best place.
        sizes = 1 / (row_norms(here.euclidean_gradient) + 0.01 * cost.row_weights)
        return Preconditioner(lambda x: sizes * (x - row_dots(x, point) * point))

    def entry_weights(self) -> Array:
        weights = self._cost.row_weights
        return np.asarray(weights @ weights.T / weights.sum())


def _shifted_inverse(cost: LinearCost, here: Local) -> Operator:
    """Invert the Hessian, with the slack matrix shifted until it is definite."""
    point, weights = here.point, cost.row_weights
    shift = 3 * np.linalg.norm(here.gradient) / np.linalg.norm(weights) + 1e-10
    while True:
        slack = cost.slopes + np.diagflat(shift * weights - here.multipliers)
        root, failed = lapack.dpotrf(slack.T, lower=True, overwrite_a=True)
        if not failed:
            break
        shift *= 8
    inverse = lapack.dpotri(root, lower=True, overwrite_c=True)[0]
    inverse += np.tril(inverse, -1).T
    # Schur's complement of the rows' lengths is an entrywise product.
    coupling = factorise(inverse * (point @ point.T))

    def precondition(vector: Array) -> Array:
        solved = times(inverse, vector)
        solved -= times(inverse, coupling(row_dots(solved, point)) * point)
        return solved

    return precondition
