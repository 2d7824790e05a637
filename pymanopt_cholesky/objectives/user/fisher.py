"""Fisher's information as the curvature of a likelihood, and its inverse."""

from functools import cached_property, partial

import numpy as np

from ...linalg.arrays import (
    EPSILON,
    Array,
    Operator,
    diagonal_of,
    inner,
    row_dots,
    times,
)
from ...linalg.blocks import factorise
from ..base import OVERHEAD, Local
from ..curvature import Curvature, Preconditioner


class FisherCurvature(Curvature):
    """The model ``size * tr(inv(C) E inv(C) E) / 4``, with ``C = X + shift * I``.

    Args:
        matrix: ``X``.
        shift: What a floor adds to its eigenvalues.
        slopes: Twice the gradient in ``X``.
        size: The multiple of the information.

    Attributes:
        matrix: ``C``.
    """

    def __init__(self, matrix: Array, shift: float, slopes: Array, size: float) -> None:
        self.matrix = matrix + shift * np.eye(len(matrix)) if shift else matrix
        self.size, self._shift, self._slopes = size, shift, slopes
        self.reach = size / 2

    @cached_property
    def _inverse(self) -> Array:
        return factorise(self.matrix.copy())(np.eye(len(self.matrix)))

    def entry_weights(self) -> Array:
        precisions = self._inverse.diagonal()
        return np.asarray(
            self.size * (np.outer(precisions, precisions) + self._inverse**2)
        )

    def penalty_weights(self) -> Array:
        """Return each entry's curvature when all the others give way to it."""
        correlations = self.matrix / (1 + self._shift)
        np.fill_diagonal(correlations, 0.0)
        return np.asarray(self.size / (1 - correlations**2 + EPSILON) ** 2)

    def preconditioner(self, here: Local, budget: float) -> Preconditioner:
        return Preconditioner(self._solver(here))

    def stiffened(
        self, here: Local, stiffness: Array, ties: Array, budget: float
    ) -> Preconditioner | None:
        work = holding_work(here, stiffness)
        if work > budget:
            return None
        return Preconditioner(self._solver(here, stiffness, ties), work)

    def _solver(self, here: Local, *held: Array) -> Operator:
        """Invert ``V -> inv(C) V M`` on the tangents, with ``M = Y' inv(C) Y``."""
        point, loadings, matrix = here.point, here.loadings, self.matrix
        if loadings is point and not self._shift:
            # The factor is square, and M is the identity.
            turn: Operator = partial(np.multiply, 0.5 / self.size)
        else:
            turn = partial(times, right=self._inverse_gram(here))
        scaled, spare = turn(loadings), point[:, :1]
        give: Array | float = 0.0
        if is_model := loadings is not point:
            # A factor model's first column changes only the variables' own variances.
            bend = 2 * self.size * (spare * self._inverse.diagonal()[:, None]) ** 2
            bend += np.abs(here.multipliers) + 0.01 * self.size
            give = spare**2 / bend
        hold = Holder(matrix, scaled @ loadings.T, give, *held)

        def precondition(vector: Array) -> Array:
            solved = times(matrix, turn(vector))
            if is_model:
                solved[:, :1] = vector[:, :1] / bend
            forces, pulls = hold(solved, point, loadings, scaled)
            solved -= times(matrix, pulls)
            if is_model:
                solved[:, :1] -= forces * spare / bend
            return solved

        return precondition

    def _inverse_gram(self, here: Local) -> Array:
        loadings, is_model = here.loadings, here.loadings is not here.point
        # The term that is left out doubles the curvature within the columns' span.
        gram, shift = 1.5 * loadings.T @ self._inverse @ loadings, 0.01
        if not is_model:
            # Columns that the floor presses flat have the curvature of the dual slack.
            slack = (self._slopes - np.diagflat(here.multipliers)) @ self.matrix
            shift = (abs(inner(slack, slack.T)) / len(slack)) ** 0.5 / self.size
        diagonal_of(gram)[:] += shift + EPSILON * gram.trace()
        return np.asarray(np.linalg.inv(gram) / self.size)


class Holder:
    """Woodbury's formula for the diagonal and for stiff entries.

    Symmetric forces ``F`` change the matrix by ``C F Q + Q F C``.

    Args:
        matrix: ``C``.
        other: ``Q``.
        give: How far each row's length gives way to a force, as a column.
        stiffness: The curvature on each entry, which may be infinite.
        ties: The same positive number for entries that may move together.
    """

    def __init__(
        self,
        matrix: Array,
        other: Array,
        give: Array | float = 0.0,
        stiffness: Array | None = None,
        ties: Array | None = None,
    ) -> None:
        schur, n = matrix * other, len(matrix)
        schur.flat[:: n + 1] += np.ravel(give)
        self._cells: tuple[Array, ...] = ()
        if stiffness is None or not stiffness.any():
            self._solve = factorise(schur)
            return
        self._cells = i, j = np.nonzero(np.triu(stiffness, 1))
        across = matrix[i] * other[j] + matrix[j] * other[i]
        among = matrix[i][:, i] * other[j][:, j] + matrix[j][:, j] * other[i][:, i]
        mixed = matrix[i][:, j] * other[j][:, i]
        among += mixed + mixed.T
        among.flat[:: len(i) + 1] += 1 / stiffness[i, j]
        schur = np.block([[schur, across.T], [across, among]])
        if ties is None or not ties.any():
            self._solve = factorise(schur)
        else:
            self._solve = _by_differences(
                schur, np.append(np.zeros(n, int), ties[i, j])
            )

    def __call__(
        self, move: Array, point: Array, loadings: Array, block: Array
    ) -> tuple[Array, Array]:
        """Find the forces that undo a factor's move: ``diag(F), F @ block``."""
        changes = row_dots(move, point)
        if not self._cells:
            forces = self._solve(changes)
            return forces, forces * block
        (i, j), half = self._cells, move @ loadings.T
        forces = self._solve(np.append(changes, half[i, j] + half[j, i]))
        half[:] = np.diag(forces[: len(half)])
        half[i, j] = half[j, i] = forces[len(half) :]
        return forces[: len(half), None], half @ block


def _by_differences(matrix: Array, ties: Array) -> Operator:
    """Solve for forces that add up to 0 within each tie, and undo its differences."""
    _, first, tie = np.unique(ties, return_index=True, return_inverse=True)
    # An entry without a tie is compared with one more place, which holds 0.
    leaders = np.where(ties > 0, first[tie], len(ties))
    kept = np.flatnonzero(leaders != np.arange(len(ties)))
    leaders, matrix = leaders[kept], np.pad(matrix, (0, 1))
    matrix = matrix[kept] - matrix[leaders]
    inverse = factorise(matrix[:, kept] - matrix[:, leaders])

    def solve(changes: Array) -> Array:
        changes = np.append(changes, 0.0)
        own = inverse(changes[kept] - changes[leaders])
        forces = -np.bincount(leaders, own, len(changes))
        forces[kept] = own
        return forces[:-1]

    return solve


def holding_work(here: Local, stiffness: Array) -> float:
    """Return the steps that a `Holder` takes to build, and to use until the next."""
    count = len(stiffness) + np.count_nonzero(stiffness) / 2
    operations = 12 * OVERHEAD + count**2 * (400 + count / 2)
    return float(operations / here.cost.operations(len(stiffness)))
