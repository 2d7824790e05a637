"""A correlation matrix that a solver found, with the evidence gathered on the way."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ..arrays import Array, correlation_from, row_norms, unit_rows


@dataclass
class Answer:
    """A correlation matrix for a `Posed` problem, as a factor or else whole.

    Attributes:
        point: The factor, unless the solver found the whole matrix instead.
        cost: The cost.
        gradient_norm: The norm of the gradient on the product of spheres.
        failure: Why the solver did not converge, or ``""`` if it did.
        forces: The Lagrange multipliers of fixed entries and bounds.
        multipliers: Those of the unit diagonal, if the solver knows them better than
            the matrix tells.
        whole: The matrix, if there is no factor.
        bound: A lower bound on the least cost that the solver has proven.
    """

    point: Array | None
    cost: float
    gradient_norm: float = 0.0
    failure: str = ""
    forces: Array | None = None
    multipliers: Array | None = None
    whole: Array | None = None
    bound: float = 0.0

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
        eigenvalues, vectors = np.linalg.eigh(matrix)
        keep = eigenvalues > 1e-11
        factor = vectors[:, keep] * np.sqrt(eigenvalues[keep])
    return unit_rows(factor)
