"""The product of spheres: ``(n, rank)`` matrices whose rows have unit length."""

from typing import cast

import numpy as np
from pymanopt import manifolds

from ..linalg.arrays import Array, row_dots, row_norms, unit_rows

# Rows count as antipodal when their sum is shorter than this.
_ANTIPODAL = 1e-14


class Spheres(manifolds.manifold.Manifold):  # type: ignore[misc]
    """Matrices with unit rows, under the Frobenius inner product.

    This is the transpose of pymanopt's ``Oblique``, with true geodesics and parallel
    transport. The Cholesky manifold is a totally geodesic submanifold of it, and
    inherits every formula that does not mention the triangle of zeros.
    """

    def __init__(
        self, n: int, rank: int, name: str = "", dimension: int | None = None
    ) -> None:
        self.n = n
        self.rank = rank
        super().__init__(
            name or f"Product of {n} spheres in R^{rank}",
            n * (rank - 1) if dimension is None else dimension,
        )

    @property
    def typical_dist(self) -> float:
        """The scale of distances, ``pi * sqrt(n)``, as for pymanopt's ``Oblique``."""
        return float(np.pi * np.sqrt(self.n))

    def inner_product(
        self, point: Array, tangent_vector_a: Array, tangent_vector_b: Array
    ) -> np.floating:
        """Return the Frobenius inner product, which is the same at every point."""
        return cast("np.floating", np.vdot(tangent_vector_a.T, tangent_vector_b.T))

    def norm(self, point: Array, tangent_vector: Array) -> np.floating:
        """Return the Frobenius norm of a tangent vector."""
        norm: np.floating = np.sqrt(
            self.inner_product(point, tangent_vector, tangent_vector)
        )
        return norm

    def restrict(self, vector: Array) -> Array:
        """Zero, in place, the entries that may not move; return the same array."""
        return vector

    def projection(self, point: Array, vector: Array) -> Array:
        """Project any ``(n, rank)`` matrix orthogonally onto the tangent space.

        Each row loses its component along the point's row, and entries that may not
        move become zero. Costs ``O(n * rank)``.
        """
        # JAX's arrays cannot be written to, and would make the result one of them.
        point, vector = np.asarray(point), np.asarray(vector)
        return self.restrict(vector - row_dots(vector, point) * point)

    def to_tangent_space(self, point: Array, vector: Array) -> Array:
        """Remove the drift from a nearly tangent vector; the same as `projection`."""
        return self.projection(point, vector)

    def euclidean_to_riemannian_gradient(
        self, point: Array, euclidean_gradient: Array
    ) -> Array:
        """Return the projection of the Euclidean gradient."""
        return self.projection(point, euclidean_gradient)

    def euclidean_to_riemannian_hessian(
        self,
        point: Array,
        euclidean_gradient: Array,
        euclidean_hessian: Array,
        tangent_vector: Array,
    ) -> Array:
        """Return the projection of ``H - diag(G @ Y.T) @ V``.

        Here ``G`` is the Euclidean gradient at ``Y``, and ``H`` the Euclidean Hessian
        applied to the tangent vector ``V``.
        """
        bending = row_dots(euclidean_gradient, point) * tangent_vector
        return self.projection(point, euclidean_hessian - bending)

    def exp(self, point: Array, tangent_vector: Array) -> Array:
        """Follow the geodesic: row ``y`` goes to ``cos|v| y + sin|v| v / |v|``."""
        point, tangent_vector = np.asarray(point), np.asarray(tangent_vector)
        angles = row_norms(tangent_vector)
        moved = np.cos(angles) * point + np.sinc(angles / np.pi) * tangent_vector
        # Normalising keeps rounding errors from adding up over many steps.
        return unit_rows(moved)

    def retraction(self, point: Array, tangent_vector: Array) -> Array:
        """Follow the geodesic, as `exp` does: pymanopt's optimizers call only this."""
        return self.exp(point, tangent_vector)

    def log(self, point_a: Array, point_b: Array) -> Array:
        """Return the shortest tangent vector at ``point_a`` that leads to ``point_b``.

        Antipodal rows are joined by many shortest arcs. One is chosen, and `transport`
        and `pair_mean` use the same one.
        """
        angles, directions = self._arcs(point_a, point_b)
        return angles * directions

    def dist(self, point_a: Array, point_b: Array) -> np.floating:
        """Return the geodesic distance: the 2-norm of the angles between the rows."""
        return np.linalg.norm(_angles(point_a, point_b))

    def transport(
        self, point_a: Array, point_b: Array, tangent_vector_a: Array
    ) -> Array:
        """Carry a tangent vector along the shortest geodesic, by parallel transport.

        Along an arc that leaves row ``a`` in the unit direction ``u`` and has angle
        ``t``, row ``v`` becomes ``v + <v, u> ((cos t - 1) u - sin t a)``. This form
        stays exact for antipodal rows, where the usual one divides by ``1 + <a, b>``.
        """
        angles, directions = self._arcs(point_a, point_b)
        turn = (np.cos(angles) - 1) * directions - np.sin(angles) * point_a
        moved: Array = tangent_vector_a + row_dots(tangent_vector_a, directions) * turn
        return moved

    def pair_mean(self, point_a: Array, point_b: Array) -> Array:
        """Return the midpoint of the shortest geodesic."""
        return self.exp(point_a, self.log(point_a, point_b) / 2)

    def random_point(self) -> Array:
        """Draw each row uniformly from its sphere.

        Like pymanopt's own manifolds, this uses NumPy's global random state.
        """
        return unit_rows(np.random.normal(size=(self.n, self.rank)))

    def random_tangent_vector(self, point: Array) -> Array:
        """Draw a tangent vector of norm 1, or return zero if the dimension is 0."""
        if self.dim == 0:
            return self.zero_vector(point)
        vector = self.projection(point, np.random.normal(size=point.shape))
        scaled: Array = vector / self.norm(point, vector)
        return scaled

    def zero_vector(self, point: Array) -> Array:
        """Return the zero tangent vector."""
        return np.zeros((self.n, self.rank), order="F")

    def _arcs(self, point_a: Array, point_b: Array) -> tuple[Array, Array]:
        """Return the angle and the unit direction of each row's shortest arc."""
        angles = _angles(point_a, point_b)
        far = angles > np.pi / 2
        # Projecting the shorter of b - a and b + a avoids cancellation.
        directions = self.projection(point_a, point_b + np.where(far, 1, -1) * point_a)
        antipodal = far & (row_norms(directions) < _ANTIPODAL)
        if antipodal.any() and self.rank > 1:
            # Every row that can move at all can move in its first two coordinates.
            axes = np.eye(self.rank)[np.argmin(np.abs(point_a[:, :2]), axis=1)]
            directions = np.where(antipodal, self.projection(point_a, axes), directions)
        lengths = row_norms(directions)
        return angles, directions / np.where(lengths > 0, lengths, 1)


def _angles(point_a: Array, point_b: Array) -> Array:
    # Unlike arccos, this is accurate near 0 and near pi.
    half: Array = np.arctan2(row_norms(point_a - point_b), row_norms(point_a + point_b))
    return 2 * half
