"""What costs with a weight for each entry share: the choice of a preconditioner."""

import abc
from functools import partial

import numpy as np

from .. import thresholds
from ..linalg.arrays import Array, Operator, Precision, diagonal_of, times
from ..linalg.batched import weighted_grams
from ..linalg.blocks import shared_block
from .base import OVERHEAD, Expansion, Recipe
from .preconditioners import (
    coupled,
    coupled_operations,
    own_blocks,
    own_operations,
    own_roots,
    penalised,
    whole_hessian,
    whole_operations,
)

# One Gram matrix serves all rows while none of their own differs by this factor.
_ALIKE = 2.5


def row_scales(means: Array) -> Array:
    """Return a positive column ``w`` such that ``w @ w.T`` has these row means."""
    # A variable without weights has no gradient, so any positive scale suits it.
    means = np.where(means > 0, means, means.mean() or 1.0)
    scales: Array = means / np.sqrt(means.mean())
    return scales


def entry_operations(n: int, rank: int, size: int) -> float:
    """Return what one iteration takes with ``size`` entries."""
    return OVERHEAD + size * (50 + 4 * rank) + 800 * n * rank


def block_work(n: int, rank: int, size: int) -> float:
    """Return the evaluations that it takes to form and invert each row's own block."""
    if n * rank**2 > thresholds.OWN_BLOCKS_NUMBERS:
        return np.inf
    return (own_operations(n, rank) + size * rank**2) / entry_operations(n, rank, size)


class EntryExpansion(Expansion):
    """A cost of ``X = Y Y'`` whose second derivative is ``W * E + Omega E Omega``.

    Attributes:
        weights: ``W``.
        metric: ``Omega``, if there is one.
        row_weights: A positive column ``w`` with that roughly ``w @ w.T * E``.
        size: The work of one pass over ``W``, as a number of entries.
    """

    weights: Array
    metric: Array | None = None
    row_weights: Array
    size: int

    @abc.abstractmethod
    def weigh(self, block: Array) -> Array:
        """Return ``W @ block`` in Fortran order."""

    @abc.abstractmethod
    def weighted_residual(self) -> Array:
        """Return twice the gradient in ``X``, as a new array."""

    def recipes(self, here: Expansion) -> list[Recipe]:
        (n, rank), scales = self.point.shape, self.row_weights
        gram = self.point.T @ (scales * self.point)
        misfit, unit = 2 * np.sqrt(self.cost), entry_operations(n, rank, self.size)
        whole = penalised(gram, here)
        recipes = [Recipe(partial(shared_block, self.point, whole, scales, misfit))]
        if self.metric is None and self._rows_are_alike(gram):
            sharp = partial(coupled, here, whole, scales)
            recipes.append(Recipe(sharp, coupled_operations(n, rank) / unit))
        elif self.metric is None:
            recipes.append(
                Recipe(partial(self._own, here), block_work(n, rank, self.size))
            )
        if n * rank <= thresholds.WHOLE_HESSIAN_UNKNOWNS and (
            self.metric is not None
            or rank < thresholds.NEAR_FULL_RANK * n
            or n <= thresholds.WHOLE_HESSIAN_ANY_RANK
        ):
            recipes.append(Recipe(self._exact, whole_operations(n, rank) / unit, True))
        return recipes

    def _rows_are_alike(self, gram: Array) -> bool:
        """Compare each row's own block with the shared one, along the latter's axes."""
        spectrum, basis = np.linalg.eigh(gram)
        squares = times(self.point, basis.astype(self.point.dtype)) ** 2
        own = self.weigh(squares) / self.row_weights
        return bool(np.all((own < _ALIKE * spectrum) & (spectrum < _ALIKE * own)))

    def _own(self, here: Expansion, precision: Precision) -> Operator:
        blocks = weighted_grams(self.weigh, self.point)
        return own_blocks(own_roots(here, blocks, self.row_weights), precision)

    def _exact(self, precision: Precision) -> Operator:
        slack = self.weighted_residual()
        diagonal_of(slack)[:] -= self.multipliers[:, 0]
        return whole_hessian(self.point, self.weights, self.metric, slack)
