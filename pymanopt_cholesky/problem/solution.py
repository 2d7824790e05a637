"""A correlation matrix that a solver found, with the evidence gathered on the way."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import scipy.linalg

from ..linalg.arrays import Array, correlation_from, row_norms, unit_rows
from ..linalg.packed import eigensystem
from ..pickling import public
from .status import Status

Stage = Literal["descent", "search", "dual"]


@public
class Iteration(NamedTuple):
    """One step of a solve.

    Attributes:
        cost: A quarter of the squared distance, or the cost given to `minimize`. With
            constraints, it includes their penalty; during the search, it is the best so
            far. While the work is in single precision, a distance's can be off by 1e-6
            of the target's squared norm.
        gradient_norm: The norm of the gradient; for a convex solver, of its residual.
        time: Seconds since the call began.
        stage: ``"descent"`` or ``"search"`` on the manifold; ``"dual"`` otherwise.
    """

    cost: float
    gradient_norm: float
    time: float
    stage: Stage


Callback = Callable[[Iteration], object]


@dataclass
class Solution:
    """A correlation matrix for a `Problem`, as a factor or else whole.

    Attributes:
        point: The factor, unless the solver found the whole matrix instead.
        cost: The cost.
        gradient_norm: The norm of the gradient on the product of spheres.
        status: Why the solver ended.
        constraint_multipliers: The Lagrange multipliers of fixed entries and bounds.
        face_multipliers: Those of ``X @ N = 0``, if a descent was held to that face.
        multipliers: Those of the unit diagonal, if the solver knows them better than
            the matrix tells.
        whole: The matrix, if there is no factor.
        bound: A lower bound on the least cost that the solver has proven.
        null: Null vectors that all nearest matrices share, if they were asked for.
        is_filled: Whether the gaps already have the values of greatest determinant.
    """

    point: Array | None
    cost: float
    gradient_norm: float = 0.0
    status: Status = Status.CONVERGED
    constraint_multipliers: Array | None = None
    multipliers: Array | None = None
    whole: Array | None = None
    bound: float = 0.0
    null: Array | None = None
    is_filled: bool = False
    face_multipliers: Array | None = None

    @property
    def converged(self) -> bool:
        """Whether the solver finished."""
        return self.status is Status.CONVERGED

    def fail(self, status: Status) -> None:
        """Take a status, unless there is a cause of failure already."""
        if self.converged:
            self.status = status

    def rows(self, block: slice) -> Array:
        """Return some rows of the matrix, which must not be written to."""
        if self.whole is not None:
            return self.whole[block]
        return np.asarray(self.factor()[block] @ self.factor().T)

    def matrix(self) -> Array:
        """Return the matrix, as a new array."""
        if self.whole is not None:
            return self.whole.copy()
        return correlation_from(self.factor())

    def factor(self) -> Array:
        """Return the factor, which must not be written to."""
        if self.point is None:
            assert self.whole is not None
            self.point = _factorise(self.whole)
        return self.point


def _factorise(matrix: Array) -> Array:
    """Return a factor of a valid matrix, with as many columns as its rank."""
    triangle, order, rank, _ = scipy.linalg.lapack.dpstrf(
        matrix.T, tol=1e-11, lower=True
    )
    factor = np.empty((len(matrix), rank))
    factor[order - 1] = np.tril(triangle[:, :rank])
    # Elimination can magnify an eigenvalue that rounding has made negative.
    if np.abs(row_norms(factor) - 1).max() > 1e-11:
        eigenvalues, vectors = eigensystem(matrix)
        keep = eigenvalues > 1e-11
        factor = vectors[:, keep] * np.sqrt(eigenvalues[keep])
    return unit_rows(factor)
