"""The step on the spectrum: the projection onto the semidefinite cone."""

import copy

import numpy as np
import scipy.linalg

from ...linalg.arrays import Array, Operator, Precision
from ...linalg.packed import compressed, eigensystem, expanded, gram, product, unpack


class Spectrum:
    """A packed state ``T``, split into ``X - Z`` with ``X`` semidefinite and nearest.

    Args:
        state: ``T``.
        null: Columns ``N``, if limits confine ``X`` to the face ``X @ N = 0``.
        precision: That of the eigendecomposition.

    Attributes:
        values: The eigenvalues, in ascending order.
        vectors: The eigenvectors.
        matrix: ``X``.
        dual: ``Z``, which is semidefinite on the face.
    """

    def __init__(self, state: Array, null: Array | None, precision: Precision) -> None:
        if null is None:
            triangle = unpack(state.astype(precision, copy=False))
            self.values, self.vectors = eigensystem(triangle)
        else:
            null, face = np.hsplit(scipy.linalg.qr(null)[0], [null.shape[1]])
            self.values, vectors = eigensystem(compressed(state, face, face))
            self.vectors = product(face, vectors)
        self.matrix = gram(self.root(1)).astype(float, copy=False)
        # Unlike the difference, a product is semidefinite however small it is.
        self.dual = gram(self.root(-1)).astype(float, copy=False)
        if null is not None:
            # Likewise, this part vanishes on the face whatever the error in its core.
            basis = np.hstack([null, face])
            core = compressed(state, basis, null)
            core[: null.shape[1]] /= 2
            self.dual -= expanded(core, basis, null)

    @property
    def sizes(self) -> tuple[Array, Array]:
        """The eigenvalues of ``X`` and of ``Z``."""
        return np.maximum(self.values, 0), np.maximum(-self.values, 0)

    def root(self, sign: int) -> Array:
        """Factorise ``X``, or for a negative sign ``Z``, the longest column first."""
        return self._columns(self.sizes[sign < 0], -sign)

    def _columns(self, sizes: Array, order: int = 1) -> Array:
        part = np.flatnonzero(sizes > 0)[::order]
        lengths = np.sqrt(sizes[part]).astype(self.vectors.dtype)
        return np.asarray(self.vectors[:, part] * lengths, order="F")

    def usual_ratio(self) -> float | None:
        """Return the mean eigenvalue of ``Z`` over that of ``X``, if both have any."""
        values = self.values
        if not values[0] < 0 < values[-1]:
            return None
        return float(-values[values < 0].mean() / values[values > 0].mean())

    def tilted(self, factor: float) -> "Spectrum":
        """Split ``factor * X - Z / factor``, which has the same eigenvectors."""
        other = copy.copy(self)
        other.matrix, other.dual = self.matrix * factor, self.dual / factor
        other.values = self.values * np.where(self.values > 0, factor, 1 / factor)
        return other

    def derivative(self, precision: Precision) -> tuple[Operator, Array]:
        """Return the derivative of ``X`` in ``T``, and an estimate of its diagonal.

        A product costs ``8 n**2`` times the number of eigenvalues of the rarer sign:
        the derivatives of the positive and the negative part add up to the identity.
        """
        values, vectors = self.values, self.vectors.astype(precision, copy=False)
        negative = len(values) == len(vectors) and values[len(values) // 2] > 0
        rare = (values > 0) != negative
        thin, ratios = vectors[:, rare], np.full((len(values), rare.sum()), 0.5)
        ratios[~rare] = values[rare] / (values[rare] - values[~rare, None])
        ratios = np.asfortranarray(-ratios if negative else ratios, precision)
        if not thin.size:
            return lambda change: negative * change, np.full(1, negative, precision)

        def operator(change: Array) -> Array:
            image = expanded(ratios * compressed(change, vectors, thin), vectors, thin)
            return image + change if negative else image

        return operator, negative + expanded(ratios, vectors**2, thin**2)
