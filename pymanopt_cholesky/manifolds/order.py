"""The order of the rows in which a factor is best held triangular."""

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from ..checks import as_factor
from ..linalg.arrays import Array
from ..pickling import public


@public
def pivot_order(factor: ArrayLike) -> Array:
    """Order the variables so that the leading rows of ``factor`` are independent.

    Holding nearly dependent rows triangular turns cheap rotations of the factor into
    very long paths. This is the order of a column-pivoted QR of ``factor.T``.

    Args:
        factor: Shape ``(n, rank)``; usually the start, from `pca_start`.

    Returns:
        A permutation of ``range(n)``, for the ``order`` of `CholeskyManifold`.
    """
    array = as_factor(factor, "factor", unit=False)
    _, order = scipy.linalg.qr(array.T, mode="r", pivoting=True, check_finite=False)
    return np.asarray(order, dtype=np.intp)
