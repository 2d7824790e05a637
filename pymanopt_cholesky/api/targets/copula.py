"""From rank correlations to those of the Gaussian copula that has them."""

from typing import Literal, overload

import numpy as np

from ...linalg.arrays import Array
from ...linalg.underflow import ignoring_underflow
from ...pickling import public
from ..types import Frame, FrameT, MatrixLike
from ..validation.matrices import read_dense, refuse


@overload
def copula_correlation(
    target: FrameT, measure: Literal["spearman", "kendall"]
) -> FrameT: ...


@overload
def copula_correlation(
    target: MatrixLike, measure: Literal["spearman", "kendall"]
) -> Array: ...


@public
@ignoring_underflow
def copula_correlation(
    target: MatrixLike, measure: Literal["spearman", "kendall"]
) -> Array | Frame:
    """Convert rank correlations to a Gaussian copula's, entry by entry.

    The outcome is a target for `nearest_correlation`: it need not be valid, even if the
    rank correlations were. Gaps stay gaps.

    Args:
        target: A symmetric ``(n, n)`` array or DataFrame, with entries in ``[-1, 1]``.
        measure: ``"spearman"`` for ``2 sin(pi rho / 6)``, or ``"kendall"`` for
            ``sin(pi tau / 2)``, which holds for a t copula too.

    Example:
        >>> copula_correlation([[1, 1 / 3], [1 / 3, 1]], "kendall").round(6).tolist()
        [[1.0, 0.5], [0.5, 1.0]]
    """
    if not isinstance(measure, str) or measure not in ("spearman", "kendall"):
        raise ValueError(f'measure must be "spearman" or "kendall", found {measure!r}')
    matrix, labels = read_dense(target, missing="ignore")
    # Beyond 1 the sine turns back, and would hide a slip such as percent.
    refuse(
        np.abs(matrix) > 1 + 1e-6,
        matrix,
        labels,
        "rank correlations must lie in [-1, 1]",
    )
    if measure == "spearman":
        converted = 2 * np.sin(np.pi / 6 * matrix)
    else:
        converted = np.sin(np.pi / 2 * matrix)
    converted = np.where(np.abs(matrix) >= 1, np.sign(matrix), converted)
    np.fill_diagonal(converted, 1.0)
    labelled: Array | Frame = labels.on_matrix(converted)
    return labelled
