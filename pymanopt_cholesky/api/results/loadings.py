"""The loadings of a factor model, as the user gets them."""

import numpy as np

from ...linalg.arrays import Array
from ...linalg.eigen import principal_axes


def principal_loadings(point: Array) -> Array:
    """Turn the columns after a point's first to principal axes with positive sums."""
    loadings = principal_axes(point[:, 1:])
    loadings *= np.where(loadings.sum(axis=0) < 0, -1.0, 1.0)
    # A row on the surface of the ball must not round to a negative own variance.
    loadings /= np.maximum(1.0, (1 + 1e-15) * np.linalg.norm(loadings, axis=1))[:, None]
    return loadings
