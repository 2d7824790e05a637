"""The projection onto the semidefinite cone, and equations with its derivative."""

from contextlib import suppress

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..arrays import Array, correlation_from, unit_rows_or_ones
from ..model.answer import Answer
from ..model.box import Box
from ..model.posed import Posed
from .monitor import Monitor


class Spectrum:
    """The eigensystem of a symmetric matrix ``A``.

    Attributes:
        values: The eigenvalues, in ascending order.
        rank: How many are positive.
    """

    def __init__(self, matrix: Array) -> None:
        self.values, self._vectors = np.linalg.eigh(matrix)
        self.rank = int(np.count_nonzero(self.values > 0))

    def root(self, sign: int = 1) -> Array:
        """Factorise the positive part of ``sign * A``, longest column first."""
        keep = np.flatnonzero(sign * self.values > 0)[::-sign]
        root: Array = self._vectors[:, keep] * np.sqrt(sign * self.values[keep])
        return root

    def solve(
        self,
        diagonal: Array,
        gain: float,
        free: Array | bool,
        right: Array,
        accuracy: float,
        monitor: Monitor,
    ) -> Array:
        """Solve ``diagonal * D + gain * J(D) = right`` on the free entries.

        ``J`` is the derivative of ``A -> A_+``. Each step of conjugate gradients costs
        ``n**2`` times the smaller of the rank and ``n`` less the rank.
        """
        values, vectors, n = self.values, self._vectors, len(self.values)
        # The derivative of the negative part is the identity less that of the positive.
        sign = -1 if self.rank > n / 2 else 1
        few = (values > 0) == (sign > 0)
        thin = np.ascontiguousarray(vectors[:, few])
        ratios = np.full((thin.shape[1], n), 0.5)
        ratios[:, ~few] = values[few, None] / (values[few, None] - values[~few])
        ratios *= sign * gain
        diagonal = diagonal + gain * (sign < 0)

        def operator(vector: Array) -> Array:
            change = vector.reshape(n, n)
            half = thin @ (ratios * (thin.T @ change @ vectors) @ vectors.T)
            product: Array = diagonal * change
            product += half
            product += half.T
            product *= free
            return product.ravel()

        half = thin**2 @ (ratios @ (vectors**2).T)
        inverse = 1 / np.maximum(diagonal + half + half.T, 1e-12).ravel()
        shape = n * n, n * n
        step = np.zeros(n * n)

        def watch(iterate: Array) -> None:
            step[:] = iterate
            if monitor.stopped():
                raise StopIteration

        with suppress(StopIteration):
            cg(
                LinearOperator(shape, operator, dtype=float),
                right.ravel(),
                rtol=accuracy,
                maxiter=400,
                callback=watch,
                M=LinearOperator(shape, lambda vector: inverse * vector, dtype=float),
            )
        square: Array = step.reshape(n, n)
        return np.asarray((square + square.T) / 2)


def rescaled(root: Array) -> Array:
    """Give unit rows to the factor of a positive part, which may have zero rows."""
    if not root.size:
        return np.ones((len(root), 1))
    return unit_rows_or_ones(root, 1e-100)


def scaled_box(posed: Posed, scales: Array) -> Box:
    """Return the limits on ``scales * X``, with the diagonal as fixed entries."""
    box = posed.box or Box.free(posed.n)
    lower, upper = scales * box.lower, scales * box.upper
    for limit in (lower, upper):
        np.fill_diagonal(limit, scales.diagonal())
    return Box(lower, upper)


def answer_from(posed: Posed, root: Array, forces: Array) -> Answer:
    """Rescale a factor, and split up the forces of a `scaled_box` in place."""
    point, multipliers = rescaled(root), -forces.diagonal()
    np.fill_diagonal(forces, 0.0)
    return Answer(
        point,
        posed.cost_of(correlation_from(point)),
        forces=None if posed.box is None else forces,
        multipliers=multipliers,
    )
