"""The manifolds of our own descents, whose tangents may be in single precision."""

import numpy as np

from ..linalg.arrays import Array, Precision, row_norms
from .cholesky import CholeskyManifold
from .spheres import Spheres


class _MixedPrecision:
    """Keeps tangent vectors in one precision, and skips a needless projection."""

    precision: Precision = np.float64

    def zero_vector(self, point: Array) -> Array:
        return np.zeros(point.shape, self.precision, order="F")

    def to_tangent_space(self, point: Array, vector: Array) -> Array:
        # The Hessian and the preconditioner project their own results.
        return vector


class MixedSpheres(_MixedPrecision, Spheres):
    """The product of spheres, with the cheapest retraction and transport."""

    def retraction(self, point: Array, tangent_vector: Array) -> Array:
        """Add and normalise: unlike a geodesic, this never wraps round a sphere."""
        moved: Array = point + tangent_vector
        moved /= row_norms(moved)
        return moved

    def transport(
        self, point_a: Array, point_b: Array, tangent_vector_a: Array
    ) -> Array:
        """Leave the vector as it is: the retraction ignores what is not tangent."""
        return tangent_vector_a


class MixedCholesky(_MixedPrecision, CholeskyManifold):
    """The Cholesky manifold, with its true geodesics and transport."""
