"""No rank limit, product norms: Qi and Sun's semismooth Newton method on the dual.

See SIAM J. Matrix Anal. Appl. 28 (2006). With ``A(y) = R C R + inv(R) diag(y) inv(R)``,
the dual cost ``|A(y)_+|**2 / 2 - sum(y)`` is least where ``X = inv(R) A(y)_+ inv(R)``
has a unit diagonal. Each iteration takes one eigendecomposition.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..arrays import (
    EPSILON,
    Array,
    correlation_from,
    diagonal_of,
    inner,
    row_dots,
)
from ..model.answer import Answer
from ..model.norms import ProductNorm, VariableNorm
from ..model.posed import Posed
from ..objectives.base import Operator
from ..objectives.preconditioners import factorise
from .cone import rescaled
from .monitor import Monitor

_MAX_ITERATIONS = 200
# The miss of the diagonal that counts as none, as a share of the distance.
_TOLERANCE = 1e-10


def dual_newton(
    posed: Posed,
    monitor: Monitor,
    multipliers: Array | None = None,
    tolerance: float = _TOLERANCE,
) -> Answer:
    """Solve a problem without a box, optionally from a guess at its multipliers."""
    norm = posed.norm
    assert isinstance(norm, ProductNorm)
    scaled = norm.congruent(posed.target.dense().matrix, 0.5)
    here = _DualPoint(
        scaled, norm, np.zeros(posed.n) if multipliers is None else multipliers
    )
    if multipliers is None and isinstance(norm, VariableNorm):
        here.match_trace(norm.row_weights[:, 0])
    best = None
    failure = f"dual Newton did not converge in {_MAX_ITERATIONS} iterations"
    for _ in range(_MAX_ITERATIONS):
        point = here.factor()
        cost = posed.cost_of(correlation_from(point))
        answer = Answer(point, cost, here.miss, multipliers=here.multipliers)
        monitor.record(cost, here.miss, "dual")
        goal = tolerance * min(2 * np.sqrt(cost / norm.total) * posed.n, posed.n)
        if here.miss <= max(goal, here.rounding):
            return answer
        if best is None or cost <= best.cost:
            best = answer
        moved = None if monitor.stopped() else _step(here, goal, monitor)
        if moved is None:
            if not monitor.reason and here.miss <= 1000 * here.rounding:
                return answer
            failure = monitor.reason or "dual Newton's line search found no way down"
            break
        here = moved
    assert best is not None
    best.failure = failure
    return best


class _DualPoint:
    """The dual cost and its derivatives at one vector of multipliers."""

    def __init__(self, scaled: Array, norm: ProductNorm, multipliers: Array) -> None:
        self._scaled, self._norm, self.multipliers = scaled, norm, multipliers
        matrix = scaled + norm.congruent(np.diag(multipliers), -0.5)
        self._values, vectors = np.linalg.eigh(matrix)
        self._vectors = norm.weigh(vectors, -0.5)
        self._split()

    def moved(self, step: Array) -> "_DualPoint":
        return _DualPoint(self._scaled, self._norm, self.multipliers + step)

    def match_trace(self, weights: Array) -> None:
        """Minimise along the one line on which the eigenvectors stay as they are."""
        descending = self._values[::-1]
        shifts = (weights.sum() - np.cumsum(descending)) / np.arange(
            1, len(weights) + 1
        )
        shift = shifts[np.flatnonzero(descending + shifts > 0)[-1]]
        self._values = self._values + shift
        self.multipliers = self.multipliers + shift * weights
        self._split()

    def _split(self) -> None:
        self._first = first = int(np.searchsorted(self._values, 0, side="right"))
        positive = self._values[first:]
        self._root = self._vectors[:, first:] * np.sqrt(positive)
        self.gradient = row_dots(self._root, self._root)[:, 0] - 1
        self.miss = float(np.linalg.norm(self.gradient))
        self.cost = inner(positive, positive) / 2 - self.multipliers.sum()
        self.noise = (
            100 * EPSILON * (inner(positive, positive) + np.abs(self.multipliers).sum())
        )
        reach = np.linalg.norm(row_dots(self._vectors, self._vectors))
        self.rounding = 2 * EPSILON * np.abs(self._values).max() * reach

    def factor(self) -> Array:
        """Return the factor of the positive part, rescaled to unit rows."""
        return rescaled(self._root[:, ::-1])

    def newton_step(self, accuracy: float) -> Array:
        """Solve with the generalised Hessian, by preconditioned conjugate gradients."""
        first, n = self._first, len(self._values)
        low, high = self._vectors[:, :first], self._vectors[:, first:]
        values = self._values[first:, None]
        ratios = 2 * values / (values - self._values[:first])
        block = high @ high.T
        block *= block
        # This keeps the Hessian definite where the positive part has a zero row.
        own = row_dots(self._vectors, self._vectors)[:, 0]
        diagonal_of(block)[:] += 1e-6 * min(self.miss, 1.0) * own * own.min()
        extra = row_dots(high**2 @ ratios, low**2)[:, 0]
        diagonal = block.diagonal() + extra
        # Only a metric couples the variables enough to pay for a factorisation.
        solve: Operator = (
            (lambda vector: vector / diagonal)
            if isinstance(self._norm, VariableNorm)
            else factorise(block + np.diag(extra))
        )

        def hessian(vector: Array) -> Array:
            mixed = ratios * (high.T @ (vector[:, None] * low))
            product: Array = block @ vector + row_dots(high @ mixed, low)[:, 0]
            return product

        step, _ = cg(
            LinearOperator((n, n), hessian, dtype=float),
            -self.gradient,
            rtol=accuracy,
            maxiter=200,
            M=LinearOperator((n, n), solve, dtype=float),
        )
        return np.asarray(step)


def _step(here: _DualPoint, goal: float, monitor: Monitor) -> _DualPoint | None:
    """Backtrack along the Newton step; where costs are noise, the gradient decides."""
    step = here.newton_step(
        min(1e-2, max(here.miss / 100, 0.1 * goal / here.miss, 1e-8))
    )
    for _ in range(40):
        there = here.moved(step)
        slope = inner(here.gradient, step)
        if -slope < here.noise:
            if there.miss < here.miss:
                return there
            if here.miss <= 1000 * here.rounding:
                return None
        elif there.cost <= here.cost + 1e-4 * slope:
            return there
        if monitor.stopped():
            return None
        step = step / 2
    return None
