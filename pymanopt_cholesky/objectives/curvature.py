"""Simple models of a cost's second derivative, and the preconditioners that they give.

A model offers several preconditioners. The sharper ones take more work to build, so a
descent says how much it can afford, counted in steps.
"""

import abc
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import thresholds
from ..linalg.arrays import Array, Operator, times
from ..linalg.batched import weighted_grams
from ..linalg.blocks import shared_block
from ..linalg.eigensolvers import eigh
from ..problem.norms.base import ProductNorm
from .base import OVERHEAD, Local
from .preconditioners import (
    coupled,
    coupled_operations,
    own_blocks,
    own_operations,
    own_roots,
    typical_shift,
)

# One Gram matrix serves all rows while none of their own differs by this factor.
_ALIKE = 2.5


class Preconditioner(NamedTuple):
    """A positive definite guess at the inverse Hessian, and the steps that it took."""

    solve: Operator
    work: float = 0.0


class Curvature(abc.ABC):
    """A model of the second derivative of a cost in ``X = Y Y'``.

    Attributes:
        reach: A step that gains more than this ends where the curvature is so different
            that a new model tells more than the step does.
    """

    reach = math.inf

    @abc.abstractmethod
    def preconditioner(self, here: Local, budget: float) -> Preconditioner:
        """Return the sharpest preconditioner within a budget, or else the cheapest."""

    @abc.abstractmethod
    def entry_weights(self) -> Array:
        """Return ``W`` such that the model is roughly ``sum(W * E**2) / 4``."""

    def penalty_weights(self) -> Array:
        """Return the weights by which to measure a penalty on each entry."""
        return self.entry_weights()

    def stiffened(
        self, here: Local, stiffness: Array, ties: Array, budget: float
    ) -> Preconditioner | None:
        """Take in a curvature on some entries, if that beats using `entry_weights`.

        Entries with the same positive number in ``ties`` are stiff only against each
        other.
        """
        return None

    def row_blocks(self, point: Array) -> Array | None:
        """Return each row's ``sum_j W_ij y_j y_j'``, if rows differ in that."""
        return None


def _gram(here: Local, weighed: Array) -> Array:
    gram: Array = here.loadings.T @ weighed
    gram += np.diag(here.penalties(len(gram)))
    return gram


class ProductCurvature(Curvature):
    """The model ``|R E R|**2 / 4``: equal weights, variable weights or a metric."""

    def __init__(self, norm: ProductNorm) -> None:
        self._norm = norm

    def preconditioner(self, here: Local, budget: float) -> Preconditioner:
        (n, rank), norm = here.point.shape, self._norm
        gram, unit = _gram(here, norm.weigh(here.loadings)), here.cost.operations(rank)
        work = coupled_operations(n, rank) / unit
        if norm.is_separable and work <= budget:
            return Preconditioner(coupled(here, gram, norm.row_weights), work)
        shift = typical_shift(here, norm.row_weights)
        solve = norm.preconditioner(here.normals, gram, shift)
        return Preconditioner(solve, 0.0 if norm.is_separable else n**3 / unit)

    def entry_weights(self) -> Array:
        return self._norm.rough_weights()


class EntryCurvature(Curvature):
    """The model ``sum(W * E**2) / 4``, with a weight for each entry.

    Args:
        weights: ``W``.
        weigh: Returns ``W @ block`` in Fortran order, if that has a quicker way.
        size: The work of one pass over ``W``, as a number of entries.
    """

    def __init__(
        self, weights: Array, weigh: Operator | None = None, size: int | None = None
    ) -> None:
        self._weights, self._size = weights, size or weights.size
        self._weigh = weigh or partial(times, weights.T)
        self.row_weights = row_scales(weights)

    def entry_weights(self) -> Array:
        return self._weights

    def row_blocks(self, point: Array) -> Array | None:
        if point.size * point.shape[1] > thresholds.OWN_BLOCKS_NUMBERS:
            return None
        return weighted_grams(self._weigh, point)

    def preconditioner(self, here: Local, budget: float) -> Preconditioner:
        (n, rank), scales = here.point.shape, self.row_weights
        unit = here.cost.operations(rank)
        point = here.loadings.astype(np.float32) if here.error else here.loadings
        own = (own_operations(n, rank) + self._size * rank**2) / unit
        work = coupled_operations(n, rank) / unit
        gram = _gram(here, scales * here.loadings)
        if min(own, work) <= budget and self._rows_are_alike(point):
            if work <= budget:
                return Preconditioner(coupled(here, gram, scales), work)
        elif own <= budget and (blocks := self.row_blocks(point)) is not None:
            return Preconditioner(own_blocks(own_roots(here, blocks, scales)), own)
        shift = typical_shift(here, scales)
        return Preconditioner(shared_block(here.normals, gram, scales, shift))

    def _rows_are_alike(self, point: Array) -> bool:
        """Compare each row's own block with the shared one, along the latter's axes."""
        spectrum, basis = eigh(point.T @ (self.row_weights * point))
        own = self._weigh(times(point, basis.astype(point.dtype)) ** 2)
        own = own / self.row_weights
        return bool(np.all((own < _ALIKE * spectrum) & (spectrum < _ALIKE * own)))


class PlainCurvature(Curvature):
    """The same curvature, ``size``, along every move of the factor."""

    def __init__(self, n: int, size: float) -> None:
        self._n, self._size = n, size

    def preconditioner(self, here: Local, budget: float) -> Preconditioner:
        point, multipliers = here.point, here.cost.geometry.multipliers
        return Preconditioner(
            lambda x: (x - multipliers(point, x) * point) / self._size
        )

    def entry_weights(self) -> Array:
        return np.full((self._n, self._n), self._size)


def row_scales(weights: Array) -> Array:
    """Return a positive column ``w`` such that ``w @ w.T`` has the same row means."""
    means = weights.mean(axis=1, keepdims=True)
    # A variable without weights has no gradient, so any positive scale suits it.
    means = np.where(means > 0, means, means.mean() or 1.0)
    scales: Array = means / np.sqrt(means.mean())
    return scales


def entry_operations(n: int, rank: int, size: int) -> float:
    """Return what one step takes with ``size`` entries."""
    return OVERHEAD + size * (50 + 4 * rank) + 800 * n * rank


def entry_hessian(
    point: Array, bases: Array, slopes: Array, weights: Array | None
) -> Array:
    """Return the matrix of ``V -> S V + (W * (V Y' + Y V')) Y`` in the rows' bases.

    Args:
        point: ``Y``.
        bases: Directions for each row, as the geometry gives them.
        slopes: ``S``, twice the gradient in ``X``.
        weights: ``W``, unless all are 1.
    """
    n, count, rank = bases.shape
    axes = bases.reshape(-1, rank)
    along = axes.dot(point.T)
    across = along.repeat(count, 1)
    if weights is not None:
        weighed = along * weights.repeat(count, 0)
        hessian = weighed.repeat(count, 1) * across.T
    else:
        weighed, hessian = along, across * across.T
    hessian += axes.dot(axes.T) * slopes.repeat(count, 0).repeat(count, 1)
    own = np.einsum("iaib->iab", hessian.reshape(n, count, n, count))
    own += weighed.reshape(n, count, n) @ along.reshape(n, count, n).transpose(0, 2, 1)
    return np.asarray(hessian)
