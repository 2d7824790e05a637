"""From the solver's correlation matrix to the arrays that the user gets."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...linalg.arrays import Array
from ...problem.constraints.base import Pins
from ..validation.labels import Labels


@dataclass(frozen=True)
class Layout:
    """Everything that lies between a solution and the user's matrix.

    Attributes:
        n: The number of variables that the user has.
        labels: Their names.
        floor: The least eigenvalue.
        pins: Rows, columns and values of entries to set exactly, in the user's units.
        variances: The diagonal, for a covariance.
        kept: The variables of the solution, if some have no variance.
        is_free: Whether the variances were free, so that the problem was posed for all
            the variables, and in their own units.
    """

    n: int
    labels: Labels
    floor: float = 0.0
    pins: Pins | None = None
    variances: Array | None = None
    kept: Array | None = None
    is_free: bool = False

    @property
    def posed(self) -> Array:
        """The variables that the problem was posed for."""
        return np.arange(self.n) if self.kept is None or self.is_free else self.kept

    def matrix(self, correlations: Array) -> Array:
        """Finish a new correlation matrix, in place where that is possible."""
        matrix = correlations
        if self.floor:
            matrix *= 1 - self.floor
            np.fill_diagonal(matrix, 1.0)
        matrix = self.square(matrix)
        if self.variances is not None:
            deviations = np.sqrt(self.variances)
            matrix *= np.outer(deviations, deviations)
            np.fill_diagonal(matrix, self.variances)
        if self.pins is not None:
            rows, columns, values = self.pins
            matrix[rows, columns] = matrix[columns, rows] = values
        return matrix

    def root(self, factor: Array) -> tuple[Array, Array]:
        """Return ``F`` and ``d`` such that the matrix is ``F @ F.T + diag(d**2)``."""
        deviations = (
            np.ones(self.n) if self.variances is None else np.sqrt(self.variances)
        )
        shared = np.sqrt(1 - self.floor) * deviations[:, None] * self.rows(factor)
        return shared, np.sqrt(self.floor) * deviations

    def square(self, matrix: Array) -> Array:
        """Add a zero row and column for each variable that was left out."""
        return matrix if self.kept is None else self.rows(self.rows(matrix).T)

    def rows(self, array: Array) -> Array:
        """Add a zero row for each variable that was left out."""
        if self.kept is None:
            return array
        padded = np.zeros((self.n, *array.shape[1:]), array.dtype)
        padded[self.kept] = array
        return padded

    def state(self) -> dict[str, Any]:
        """Return the fields as plain data, for `restore`."""
        return {**vars(self), "labels": self.labels.state()}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Layout":
        """Rebuild a layout from its `state`."""
        return cls(**{**state, "labels": Labels.restore(state["labels"])})
