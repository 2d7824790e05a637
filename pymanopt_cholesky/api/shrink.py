"""Repair by shrinking towards a valid matrix."""

import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Generic, cast, overload

import numpy as np

from ..linalg.arrays import Array, diagonal_of, inner
from ..linalg.threads import one_pool
from ..linalg.underflow import ignoring_underflow
from ..pickling import public
from ..problem.targets.base import DenseTarget
from ..solvers.shrinking import InvalidAnchorError, greatest_share
from .results.stop import term
from .types import Frame, FrameT, MatrixLike, MatrixT
from .validation.constraints import read_mask
from .validation.labels import Labels
from .validation.matrices import read_square, refuse, symmetrise
from .validation.request import read_floor
from .validation.targets import (
    SampleCorrelation,
    TargetLike,
    read_whole,
    warn_of_diagonal,
)


@public
@dataclass(frozen=True, eq=False)
class Shrinkage(Generic[MatrixT]):
    """A blend of the target with a valid matrix. Print it for a summary.

    Attributes:
        alpha: The share of the valid matrix: the least that will do, to 1e-9.
        distance: The Frobenius distance from the target.
        min_eigenvalue: The floor that was asked for.
    """

    alpha: float
    distance: float
    min_eigenvalue: float
    _matrix: Array = field(repr=False)
    _labels: Labels = field(repr=False)

    @cached_property
    def matrix(self) -> MatrixT:
        """``(1 - alpha) * target + alpha * towards``, a valid correlation matrix."""
        return cast("MatrixT", self._labels.on_matrix(self._matrix))

    def __str__(self) -> str:
        is_singular = self.alpha and not self.min_eigenvalue
        return (
            f"Shrunk correlation matrix: {len(self._matrix)} variables, alpha "
            f"{self.alpha:.9g}\nDistance: {self.distance:.8g} (the least blend that is "
            "valid, not the nearest matrix)"
        ) + f"\nThe matrix is singular: {term('floor')}" * bool(is_singular)

    def __getstate__(self) -> dict[str, Any]:
        state = {each.name: getattr(self, each.name) for each in fields(self)}
        return state | {"_labels": self._labels.state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _labels=Labels.restore(state["_labels"]))


@overload
def shrink_correlation(
    target: FrameT | SampleCorrelation[FrameT],
    towards: MatrixLike | None = None,
    fixed: MatrixLike | None = None,
    min_eigenvalue: float = 0.0,
) -> Shrinkage[FrameT]: ...


@overload
def shrink_correlation(
    target: TargetLike,
    towards: MatrixLike | None = None,
    fixed: MatrixLike | None = None,
    min_eigenvalue: float = 0.0,
) -> Shrinkage[Array]: ...


@public
@ignoring_underflow
def shrink_correlation(
    target: TargetLike,
    towards: MatrixLike | None = None,
    fixed: MatrixLike | None = None,
    min_eigenvalue: float = 0.0,
) -> Shrinkage[Array | Frame]:
    """Blend ``target`` with a valid matrix, just enough to make it valid.

    It takes a few Cholesky factorisations and no eigendecomposition, so it is the quick
    repair of a large matrix. Every entry moves in proportion, so the answer is further
    from the target than that of `nearest_correlation`. The method is that of Higham,
    Strabić and Šego.

    Args:
        target: A symmetric ``(n, n)`` array or DataFrame, without gaps.
        towards: A valid correlation matrix; by default, the identity.
        fixed: A mask of the entries that keep the target's value.
        min_eigenvalue: A floor in ``[0, 1)`` for the eigenvalues of the answer.

    Raises:
        ValueError: If ``towards``, with the fixed entries put in, is not valid or is
            below the floor.

    Example:
        >>> round(shrink_correlation([[1, 1.25], [1.25, 1]]).alpha, 9)
        0.2
    """
    floor = read_floor(min_eigenvalue)
    matrix, labels = read_whole(target)
    if np.isnan(matrix.sum()):
        demand = (
            "to be shrunk, target must have no gaps (nearest_correlation fills them)"
        )
        refuse(np.isnan(matrix), matrix, labels, demand)
    offset = matrix.diagonal() - 1
    advice = ": a covariance matrix has to be scaled to correlations first"
    warn_of_diagonal(DenseTarget(matrix), labels, "set to 1", advice)
    anchor = _read_anchor(towards, fixed, matrix, labels)
    for each in (matrix, anchor):
        if each is not None:
            diagonal_of(each)[:] = 1 - floor
    try:
        with one_pool(len(matrix)):
            share = greatest_share(matrix, 1 - floor if anchor is None else anchor)
    except InvalidAnchorError as error:
        name = "the identity" if towards is None else "towards"
        raise ValueError(
            f"{name}{' with the fixed entries put in' * (fixed is not None)} must be "
            f"valid{' and meet min_eigenvalue' * bool(floor)}, but its smallest "
            f"eigenvalue is {error.args[0] + floor:.3g}. To let the other entries make "
            "room, use nearest_correlation(fixed=...)"
        ) from None
    change = matrix if anchor is None else matrix - anchor
    diagonal_of(change)[:] = 0.0
    distance = math.hypot((1 - share) * inner(change, change) ** 0.5, *offset)
    if share < 1:
        change *= share
        matrix = change if anchor is None else np.add(anchor, change, out=anchor)
    diagonal_of(matrix)[:] = 1.0
    return Shrinkage(1 - share, distance, floor, matrix.clip(-1, 1, out=matrix), labels)


def _read_anchor(
    towards: Any, fixed: Any, target: Array, labels: Labels
) -> Array | None:
    """Return the matrix to shrink towards, unless that is the identity."""
    n = len(target)
    if towards is None and fixed is None:
        return None
    anchor = (
        np.eye(n) if towards is None else read_square(towards, "towards", labels, n)
    )
    if towards is not None:
        refuse(np.isinf(anchor), anchor, labels, "towards must be finite")
        symmetrise(anchor, "towards", labels, np.ones(n))
        off = np.abs(anchor.diagonal() - 1) > 1e-6
        refuse(np.diag(off), anchor, labels, "towards must have 1 on its diagonal")
        np.fill_diagonal(anchor, 1.0)
    if fixed is not None:
        np.copyto(anchor, target, where=read_mask(fixed, "fixed", labels, n))
    refuse(np.isnan(anchor), anchor, labels, "towards must be finite")
    return anchor
