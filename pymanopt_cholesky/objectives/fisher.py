"""Fisher's information as the curvature of a likelihood, and its inverse."""

from functools import cached_property

import numpy as np

from ..linalg.arrays import EPSILON, Array, diagonal_of, inner, row_dots, times
from ..linalg.blocks import factorise
from .base import Local
from .curvature import Curvature, Preconditioner


class FisherCurvature(Curvature):
    """The model ``size * tr(inv(C) E inv(C) E) / 4``, with ``C = X + shift * I``.

    Args:
        matrix: ``X``.
        shift: What a floor adds to its eigenvalues.
        slopes: Twice the gradient in ``X``.
        size: The multiple of the information.
    """

    def __init__(self, matrix: Array, shift: float, slopes: Array, size: float) -> None:
        self.matrix = matrix + shift * np.eye(len(matrix)) if shift else matrix
        self.size, self._shift, self._slopes = size, shift, slopes

    @cached_property
    def _inverse(self) -> Array:
        return factorise(self.matrix.copy())(np.eye(len(self.matrix)))

    def entry_weights(self) -> Array:
        precisions = self._inverse.diagonal()
        return np.asarray(
            self.size * (np.outer(precisions, precisions) + self._inverse**2)
        )

    def preconditioner(self, here: Local, budget: float) -> Preconditioner:
        """Invert ``V -> inv(C) V M`` on the tangents, with ``M = Y' inv(C) Y``."""
        point, loadings, matrix = here.point, here.loadings, self.matrix
        if loadings is point and not self._shift:
            # The factor is square, and M is the identity.
            scaled = point / (2 * self.size)
            coupling = factorise(matrix * matrix / (2 * self.size))

            def precondition(vector: Array) -> Array:
                solved = times(matrix, vector) / (2 * self.size)
                solved -= times(matrix, coupling(row_dots(solved, point)) * scaled)
                return solved

            return Preconditioner(precondition)
        # Columns that the floor presses flat have the curvature of the dual slack.
        slack = self._slopes - np.diagflat(here.multipliers)
        gram = 1.5 * self.size * loadings.T @ self._inverse @ loadings
        if loadings is point:
            slack = slack @ matrix
            diagonal_of(gram)[:] += (abs(inner(slack, slack.T)) / len(matrix)) ** 0.5
        else:
            diagonal_of(gram)[:] += 0.01 * self.size
        inverse = np.linalg.inv(gram + EPSILON * gram.trace() * np.eye(len(gram)))
        # A factor model's first column changes only the variables' own variances.
        own = np.zeros_like(point)
        if loadings is not point:
            inverse[0] = inverse[:, 0] = 0.0
            bend = 2 * self.size * (point[:, 0] * self._inverse.diagonal()) ** 2
            bend += np.abs(here.multipliers[:, 0]) + 0.01 * self.size
            own[:, 0] = 1 / bend
        scaled, spare = times(point, inverse), own * point
        schur = matrix * (scaled @ point.T)
        diagonal_of(schur)[:] += spare[:, 0] * point[:, 0]
        coupling = factorise(schur)

        def precondition(vector: Array) -> Array:
            solved = times(matrix, times(vector, inverse)) + own * vector
            forces = coupling(row_dots(solved, point))
            solved -= times(matrix, forces * scaled) + forces * spare
            return solved

        return Preconditioner(precondition)
