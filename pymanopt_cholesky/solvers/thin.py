"""No rank limit, equal weights, few negative eigenvalues: no eigendecomposition at all.

Off the diagonal the answer is ``X = C + Z Z'`` for a thin ``Z``, which minimises

    h(Z) = <C Z, Z> / 2 + (|Z' Z|**2 - sum_i |Z_i|**4) / 4.

Its gradient is ``X Z``, and ``-h(Z)`` bounds the least cost from below for any ``Z``.
One Cholesky factorisation then shows whether ``X`` is valid, that is, whether ``Z`` had
enough columns.
"""

import numpy as np
import pymanopt
from pymanopt.manifolds import Euclidean
from pymanopt.optimizers import TrustRegions

from ..arrays import EPSILON, Array, diagonal_of, inner, is_definite, row_dots
from ..model.answer import Answer
from ..model.targets import DenseTarget
from .eigen import ritz_pairs
from .monitor import Monitor

_BLOCK = 20
_DEPTH = 6
# Beyond this many Hessian products, dual Newton is the better bet.
_MAX_PRODUCTS = 300


def is_valid(matrix: Array) -> bool:
    """Say whether a matrix with unit diagonal is positive semidefinite to rounding."""
    shifted = matrix.copy()
    diagonal_of(shifted)[:] += _rounding(matrix)
    return is_definite(shifted)


def repair_thin(
    target: DenseTarget, rng: np.random.Generator, monitor: Monitor
) -> Answer | None:
    """Return the answer, or ``None`` if this way does not lead to it."""
    noise = rng.standard_normal((target.n, _BLOCK))
    values, vectors = ritz_pairs(target.times, noise, _DEPTH)
    rounding = _rounding(target.matrix)
    count = np.count_nonzero(values < -rounding)
    if not 0 < count < _BLOCK:
        return None
    dual = _ThinDual(target, values, vectors, monitor)
    try:
        thin = dual.minimise(vectors[:, :count] * np.sqrt(-values[:count]), rounding)
    except TimeoutError:
        return None
    matrix = thin @ thin.T
    np.fill_diagonal(matrix, 0.0)
    cost = inner(matrix, matrix) / 4
    matrix += target.matrix
    if not is_valid(matrix):
        return None
    np.clip(matrix, -1.0, 1.0, out=matrix)
    multipliers = -row_dots(thin, thin)[:, 0]
    return Answer(
        None, cost, whole=matrix, multipliers=multipliers, bound=-dual.cost(thin)
    )


def _rounding(matrix: Array) -> float:
    return 8 * EPSILON * float(np.linalg.norm(matrix))


class _ThinDual:
    """The function ``h``, preconditioned by the Ritz pairs that found its start."""

    def __init__(
        self, target: DenseTarget, values: Array, vectors: Array, monitor: Monitor
    ) -> None:
        self._target, self._monitor = target, monitor
        self._values, self._vectors = np.abs(values)[:, None], vectors
        self._cached: list[tuple[Array, Array]] = []
        self._products = 0

    def minimise(self, start: Array, rounding: float) -> Array:
        manifold = Euclidean(*start.shape)
        function = pymanopt.function.numpy(manifold)
        sizes = np.sum(start**2, axis=0)
        outside = 1 / (1 + sizes)
        inside = 1 / (self._values + sizes) - outside
        problem = pymanopt.Problem(
            manifold,
            function(lambda thin: self.cost(thin)),
            riemannian_gradient=function(lambda thin: self._gradient(thin)),
            riemannian_hessian=function(lambda thin, step: self._hessian(thin, step)),
            preconditioner=lambda _, vector: (
                outside * vector + self._vectors @ (inside * (self._vectors.T @ vector))
            ),
        )
        # An eigenvalue of X is off by less than the gradient over the shortest column.
        goal = 10 * rounding * np.sqrt(sizes.min())
        if np.linalg.norm(self._gradient(start)) < goal:
            return start
        optimizer = TrustRegions(
            kappa=1e-3,
            theta=0.0,
            rho_regularization=1e5,
            min_gradient_norm=goal,
            max_iterations=12,
            verbosity=0,
        )
        radius = float(np.linalg.norm(sizes))
        result = optimizer.run(
            problem,
            initial_point=start,
            mininner=0,
            Delta0=radius,
            Delta_bar=4 * radius,
        )
        return np.ascontiguousarray(result.point)

    def cost(self, thin: Array) -> float:
        return inner(self._image(thin), thin) / 2 + self._primal(thin)

    def _primal(self, thin: Array) -> float:
        gram, lengths = thin.T @ thin, row_dots(thin, thin)
        return (inner(gram, gram) - inner(lengths, lengths)) / 4

    def _image(self, thin: Array) -> Array:
        for point, image in self._cached:
            if np.array_equal(point, thin):
                return image
        self._cached = [(thin, self._target.times(thin)), *self._cached[:1]]
        return self._cached[0][1]

    def _gradient(self, thin: Array) -> Array:
        gradient: Array = (
            self._image(thin) + thin @ (thin.T @ thin) - row_dots(thin, thin) * thin
        )
        self._monitor.record(
            self._primal(thin), float(np.linalg.norm(gradient)), "dual"
        )
        return gradient

    def _hessian(self, thin: Array, step: Array) -> Array:
        self._products += 1
        if self._products > _MAX_PRODUCTS or self._monitor.stopped():
            raise TimeoutError
        product: Array = self._target.times(step) + step @ (thin.T @ thin)
        # The true term has Z' V + V' Z. This differs only along rotations of Z, and
        # gives those a curvature, or rounding errors would drive long steps there.
        product += thin @ (2 * thin.T @ step)
        product -= row_dots(thin, thin) * step + 2 * row_dots(thin, step) * thin
        return product
