"""Correlations of observations with gaps, one pair of variables at a time."""

from typing import Any, Generic, Literal, overload

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import NamedTuple

from ...linalg.arrays import Array, row_blocks
from ...linalg.underflow import ignoring_underflow
from ...pickling import public
from ..types import Frame, FrameT, MatrixT
from ..validation.labels import Labels, is_pandas, plain_tables, restored_tables, unwrap
from ..validation.solving import check_method
from .dates import without_dates
from .rank_correlations import kendall, spearman

# The one-pass formula loses the digits of the ratio of a pair's sum of squares to its
# variance. A pair that would lose more than three is computed again, in two passes.
_CANCELLATION = 1e-3


@public
class PairwiseCorrelation(NamedTuple, Generic[MatrixT]):
    """Correlations by pairwise deletion, which need not form a valid matrix.

    Attributes:
        correlation: Shape ``(n, n)``, with 1 on the diagonal. NaN where two variables
            share fewer than two observations, or one is constant on those.
        counts: Shape ``(n, n)``: the number of observations behind each entry.
    """

    correlation: MatrixT
    counts: MatrixT

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restored, (plain_tables(self),)

    @classmethod
    def _restored(cls, state: list[Any]) -> "PairwiseCorrelation[Any]":
        return cls(*restored_tables(state))


@overload
def pairwise_correlation(
    observations: FrameT, method: Literal["pearson", "spearman", "kendall"] = "pearson"
) -> PairwiseCorrelation[FrameT]: ...


@overload
def pairwise_correlation(
    observations: ArrayLike | Frame,
    method: Literal["pearson", "spearman", "kendall"] = "pearson",
) -> PairwiseCorrelation[Array]: ...


@public
@ignoring_underflow
def pairwise_correlation(
    observations: ArrayLike | Frame,
    method: Literal["pearson", "spearman", "kendall"] = "pearson",
) -> PairwiseCorrelation[Array | Frame]:
    """Correlate each pair of variables over the rows in which both are present.

    Costs ``O(T n^2)`` time; Kendall's tau, at most ``log T`` times that.

    Args:
        observations: Shape ``(T, n)``, with NaN in the gaps. A DataFrame gives
            DataFrames; its columns of dates are left out.
        method: ``"pearson"``; ``"spearman"``, with ties at their mean rank; or
            ``"kendall"``, which is tau-b. Each pair is ranked on its own rows.

    Returns:
        The correlations and the pair counts, to be used as in
        ``nearest_correlation(correlation, weights=counts, missing="ignore")``.
    """
    check_method(method, Literal["pearson", "spearman", "kendall"])
    values, index, columns = unwrap(without_dates(observations), "observations")
    if values.ndim != 2 or len(values) < 2 or values.size == 0:
        raise ValueError(
            f"observations must have shape (T, n) with T >= 2, found {values.shape}"
        )
    labels = Labels(columns, columns if is_pandas(observations) else None)
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0].tolist()
        raise ValueError(
            f"observations must be finite, found {values[row, column]} at "
            f"({Labels(index).name(row)!r}, {labels.name(column)!r})"
        )
    present = 1.0 * ~np.isnan(values)
    counts = present.T @ present
    if method == "pearson":
        correlation = _pearson(values, counts)
    else:
        products, squares = (spearman if method == "spearman" else kendall)(values)
        correlation = _quotient(products, squares, squares.T)
    correlation[counts < 2] = np.nan
    correlation = np.triu(correlation, 1)
    correlation += correlation.T
    np.fill_diagonal(correlation, 1.0)
    return PairwiseCorrelation(
        labels.on_matrix(correlation), labels.on_matrix(counts.astype(np.int64))
    )


def _pearson(values: Array, counts: Array) -> Array:
    present = ~np.isnan(values)
    filled = np.where(present, values, 0.0)
    # Scaling by a power of two is exact, and keeps squares from overflowing.
    filled = np.ldexp(filled, -np.frexp(abs(filled).max(axis=0))[1])
    centred = _centre(filled, present)
    mask = present.astype(np.float64)
    sums = centred.T @ mask
    squares = (centred**2).T @ mask
    means = sums / np.maximum(counts, 1)
    spread = squares - sums * means
    correlation = _quotient(centred.T @ centred - means * sums.T, spread, spread.T)

    doubtful = (spread <= _CANCELLATION * squares) & (counts > 1)
    doubtful = np.triu(doubtful | doubtful.T, 1)
    for i in np.flatnonzero(doubtful.any(axis=1)):
        rows, partners = np.flatnonzero(present[:, i]), np.flatnonzero(doubtful[i])
        for part in row_blocks(len(partners), len(rows)):
            cells = np.ix_(rows, partners[part])
            x = _centre(filled[rows, i, None], present[cells])
            y = _centre(filled[cells], present[cells])
            correlation[i, partners[part]] = _quotient(
                (x * y).sum(axis=0), (x * x).sum(axis=0), (y * y).sum(axis=0)
            )
    return correlation


def _centre(values: Array, present: Array) -> Array:
    """Subtract each column's mean, leaving zeros in the gaps."""
    # Taking away one of its own values first makes a constant column exactly zero.
    first = np.take_along_axis(values, present.argmax(axis=0)[None], axis=0)
    shifted = (values - first) * present
    means = shifted.sum(axis=0) / np.maximum(present.sum(axis=0), 1)
    centred: Array = (shifted - means) * present
    return centred


def _quotient(products: Array, left: Array, right: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        quotient = products / (np.sqrt(left) * np.sqrt(right))
    return np.where((left > 0) & (right > 0), np.clip(quotient, -1, 1), np.nan)
