"""The argument ``initial``: a factor, or the result of any earlier call."""

from typing import Any

import numpy as np

from ...linalg.arrays import scales_of
from ...problem.solution import Solution
from .labels import Labelled, unwrap


def is_answer(value: object) -> bool:
    """Say whether a value is a result, without building its matrix to find out."""
    return hasattr(type(value), "matrix")


def factor_of(initial: Any, *, with_floor: bool = False) -> Any:
    """Return a result's factor, with unit rows and its labels; or else the argument.

    Args:
        initial: The argument.
        with_floor: Whether a floor on the eigenvalues is to be part of the factor.
    """
    if not is_answer(initial):
        return initial
    has_floor = with_floor and bool(getattr(initial, "min_eigenvalue", 0))
    if hasattr(initial, "factor") and not has_floor:
        factor, index, _ = unwrap(initial.factor, "initial")
        # A variable without variance has a row of zeros.
        factor = factor + ~factor.any(axis=1, keepdims=True) / factor.shape[1] ** 0.5
    else:
        matrix, index, _ = unwrap(initial.matrix, "initial")
        correlations = matrix / scales_of(matrix)
        np.fill_diagonal(correlations, 1.0)
        factor = Solution(None, 0.0, whole=correlations).factor()
    return factor if index is None else Labelled(factor, index, range(factor.shape[1]))
