"""The problem in the one form that solvers and certificates work on."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .box import Box
from .norms import EntryNorm, MetricNorm, Norm, VariableNorm
from .targets import DenseTarget, Target


@dataclass(frozen=True)
class Posed:
    """Minimise ``norm.squared(X - target) / 4`` over correlation matrices in a box.

    Compared with what the user gave, the floor is gone (``X`` stands for
    ``(matrix - floor I) / (1 - floor)``), the weights are of order 1, and the constant
    that the diagonal adds to the distance is set aside.

    Attributes:
        target: The target; unless the norm is a metric, its diagonal is 1.
        norm: The norm.
        box: Fixed entries and bounds, if there are any.
        unit: What one unit of cost is in the user's terms.
        offset: The squared distance that the diagonal adds.
        diagonal_force: What the diagonal adds to the user's Lagrange multipliers.
    """

    target: Target
    norm: Norm
    box: Box | None = None
    unit: float = 1.0
    offset: float = 0.0
    diagonal_force: Array | float = 0.0

    @property
    def n(self) -> int:
        """The number of variables."""
        return self.target.n

    def distance(self, cost: float) -> float:
        """Convert a cost to the distance that the user sees."""
        scaled = 2 * np.sqrt(self.unit) * np.sqrt(max(cost, 0.0))
        return float(np.hypot(scaled, np.sqrt(self.offset)))

    def miss(self, factor: Array) -> float:
        """Return the Frobenius norm of a factor's misses of the limits."""
        if self.box is None:
            return 0.0
        return float(np.linalg.norm(self.box.excess(factor @ factor.T)))

    def cost_of(self, matrix: Array) -> float:
        """Return the cost of a whole matrix."""
        return self.norm.squared(matrix - self.target.dense().matrix) / 4


def pose(
    target: Target,
    norm: Norm,
    scale: float = 1.0,
    box: Box | None = None,
    floor: float = 0.0,
) -> Posed:
    """Bring a problem, whose squared norm is ``scale`` times ``norm``'s, into form."""
    unit = scale * (1 - floor) ** 2
    if box is not None and floor:
        box = Box(box.lower / (1 - floor), box.upper / (1 - floor))
    if box is not None or not isinstance(norm, VariableNorm):
        target = target.dense()
    if isinstance(norm, MetricNorm):
        shifted = target.dense().matrix - floor * np.eye(target.n)
        return Posed(DenseTarget(shifted / (1 - floor)), norm, box, unit)

    if isinstance(norm, EntryNorm):
        on_diagonal = norm.weights.diagonal()
        norm, ratio = _simplest(norm.weights)
        unit *= ratio
    else:
        on_diagonal = norm.row_weights[:, 0] ** 2
        if isinstance(target, DenseTarget) and _is_lopsided(norm.row_weights[:, 0]):
            norm, ratio = _simplest(np.outer(norm.row_weights, norm.row_weights))
            unit *= ratio
    miss = 1 - target.diagonal()
    force = scale * on_diagonal * miss
    return Posed(
        target.standardised(floor),
        norm,
        box,
        unit,
        float(force @ miss),
        (1 - floor) * force,
    )


def _is_lopsided(weights: Array) -> bool:
    """Say whether one diagonal entry's rounding error would swamp a product norm."""
    return len(weights) > 1 and bool(weights.max() > 1e6 * np.sort(weights)[:-1].sum())


def _simplest(weights: Array) -> tuple[Norm, float]:
    """Drop the diagonal and rescale; spot product weights, which are far cheaper."""
    n = len(weights)
    weights = weights.copy()
    np.fill_diagonal(weights, 0.0)
    mean = float(weights.sum()) / max(n * (n - 1), 1)
    if mean == 0:
        return (VariableNorm(n) if n == 1 else EntryNorm(weights)), 1.0
    weights /= mean
    if n == 2:
        return VariableNorm(n), mean
    if np.all(weights[0, 1:] > 0) and weights[1, 2] > 0:
        first = np.sqrt(weights[0, 1] * weights[0, 2] / weights[1, 2])
        roots = np.append(first, weights[0, 1:] / first)
        # One row rules most weights out before anything n x n is formed.
        if np.allclose(roots[1] * roots[2:], weights[1, 2:], rtol=1e-14, atol=0):
            product = np.outer(roots, roots)
            np.fill_diagonal(product, 0.0)
            fits = np.allclose(product, weights, rtol=1e-14, atol=0)
            if fits and not _is_lopsided(roots):
                equal = np.all(roots == first)
                return VariableNorm(n, None if equal else roots), mean
    return EntryNorm(weights), mean
