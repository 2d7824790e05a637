"""The correlations of raw data, as a target that is never formed."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from ...linalg.arrays import Array, row_norms
from ...linalg.underflow import ignoring_underflow
from ...pickling import public
from ...problem.targets.gram import GramTarget
from ..types import Frame, FrameT
from ..validation.labels import Labels, is_pandas, unwrap
from ..validation.targets import SampleCorrelation
from .dates import without_dates


@overload
def correlation_of(observations: FrameT) -> SampleCorrelation[FrameT]: ...


@overload
def correlation_of(observations: ArrayLike | Frame) -> SampleCorrelation[Array]: ...


@public
@ignoring_underflow
def correlation_of(observations: ArrayLike | Frame) -> SampleCorrelation[Array | Frame]:
    """Stand in for ``np.corrcoef(observations, rowvar=False)`` without forming it.

    A low-rank solve on the result takes memory and time in proportion to ``n * T``,
    provided that the weights are equal or positive variable weights, and that there
    are no fixed entries or bounds. Other problems form the matrix.

    Args:
        observations: Shape ``(T, n)``, one column for each variable, with no gaps. The
            columns of a DataFrame become the labels, and its dates are left out. The
            data are copied.

    Example:
        >>> from pymanopt_cholesky import nearest_correlation
        >>> returns = np.random.default_rng(0).normal(size=(50, 1000))
        >>> nearest_correlation(correlation_of(returns), 3, search=False).factor.shape
        (1000, 3)
    """
    values, _, columns = unwrap(without_dates(observations), "observations")
    if values.ndim != 2 or values.shape[0] < 2 or values.shape[1] < 1:
        raise ValueError(
            "observations must have shape (T, n) with at least 2 rows, found "
            f"{values.shape}"
        )
    labels = Labels(columns, columns if is_pandas(observations) else None)
    highest, lowest = values.max(axis=0), values.min(axis=0)
    for column in np.flatnonzero(~(np.isfinite(highest) & np.isfinite(lowest))):
        row = np.argmin(np.isfinite(values[:, column]))
        raise ValueError(
            f"observations must be finite, found {values[row, column]} in row {row} of "
            f"variable {labels.name(column)!r}; for gaps, use pairwise_correlation"
        )
    for column in np.flatnonzero(highest == lowest):
        raise ValueError(
            f"observations of variable {labels.name(column)!r} are constant, so it has "
            "no correlations"
        )
    scores = np.subtract(values, values.mean(axis=0), order="C").T
    scores /= (highest - lowest)[:, None]
    # A second pass removes what rounding left of a large mean.
    scores -= scores.mean(axis=1, keepdims=True)
    # Centring takes one dimension away: reflect the constant direction onto the first
    # axis and drop that, so that the number of columns is the rank.
    count = len(values)
    scores[:, 1:] -= scores[:, :1] / (1 + np.sqrt(count))
    scores = scores[:, 1:]
    scores /= row_norms(scores)
    if count - 1 > len(scores):
        scores = np.asarray(np.linalg.qr(scores.T, mode="r")).T
    return SampleCorrelation(GramTarget(scores), labels)
