"""The least blend of a target with a valid matrix that is valid itself.

With ``mu`` the least eigenvalue of their pencil, the target keeps ``1 / (1 - mu)``.
See Higham, Strabić and Šego.
"""

import numpy as np
from scipy.linalg import lapack

from ..linalg.arrays import Array
from ..linalg.eigen import Pencil, bracket_least, eigenvalue_error
from ..linalg.eigensolvers import eigh

# The relative error in the share, which is always on the valid side.
_ACCURACY = 2e-11
# An eigenvalue this near 0 counts as 0, as it does for fixed entries.
_ZERO = 1e-10


class InvalidAnchorError(Exception):
    """The matrix to shrink towards is not valid; this holds its least eigenvalue."""


def greatest_share(target: Array, anchor: Array | float) -> float:
    """Return the most ``k <= 1`` for which ``k target + (1 - k) anchor`` is valid.

    Args:
        target: A symmetric matrix.
        anchor: A semidefinite one, or a positive multiple of the identity.
    """
    if isinstance(anchor, float):
        return _share(target, None, anchor)
    root, failed = lapack.dpotrf(anchor.T, lower=True)
    if not failed and lapack.dpocon(root, 1.0, "L")[0] > _ZERO / len(anchor):
        return _share(target, Pencil(anchor, root))
    values, vectors = eigh(anchor)
    if values[0] < -_ZERO:
        raise InvalidAnchorError(values[0])
    return _share_on_range(target, values, vectors)


def _share(target: Array, pencil: Pencil | None, scale: float = 1.0) -> float:
    def accuracy(value: float) -> float:
        # A value above 0 needs no digits.
        return _ACCURACY * (scale - value) if value < 0 else value / 2

    low, high = bracket_least(target, accuracy, pencil)
    return 1.0 if high > -eigenvalue_error(target) else scale / (scale - low)


def _share_on_range(target: Array, values: Array, vectors: Array) -> float:
    """Eliminate the null space of a singular anchor, where no blend changes a sign."""
    is_null = values < _ZERO
    null, rest = vectors[:, is_null], vectors[:, ~is_null] / np.sqrt(values[~is_null])
    own, axes = eigh(null.T @ target @ null)
    across, is_positive = (null @ axes).T @ target @ rest, own > _ZERO
    if np.any(own < -_ZERO) or np.any(np.abs(across[~is_positive]) > 100 * _ZERO):
        return 0.0
    across = across[is_positive] / np.sqrt(own[is_positive, None])
    reduced = rest.T @ target @ rest - across.T @ across
    return _share((reduced + reduced.T) / 2, None)
