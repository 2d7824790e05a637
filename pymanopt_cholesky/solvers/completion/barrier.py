"""The completion of greatest determinant where the limits leave no interior.

Every limit is eased by one more unknown ``s``, which has a price. Newton's method
minimises ``price * s - weight * log det`` plus the logarithmic barriers of the limits,
while the price and the weight rise. No face is needed, so no rank is decided, and the
matrix need not be valid at the start. A step is a dense QR factorisation.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from ... import thresholds
from ...linalg.arrays import Array
from ...linalg.barrier import best_share, graded_root
from ...linalg.eigensolvers import eigvalsh
from ...problem.condition import ConditionLimit
from .freedom import Freedom

# At the last price the least eigenvalue is a few tens of roundings, and the determinant
# outweighs the barriers a million times.
_PRICES, _WEIGHT = np.geomspace(10, 1e14, 11), 1e-8
# The determinant pulls on an eigenvalue near 0 with its weight over the floor. That
# must stay far below the price; a barrier so near the floor does little harm.
_MAX_PULL = 1e7
# Limits that have to be eased by more than this are not worth following.
_HOPELESS = 1e-9
# The squared Newton decrement at which the price is raised.
_CENTRAL = 0.1
_MAX_STEPS = 100


class Barrier:
    """The function of the moves, of ``s``, and of the lower end ``t`` of a window.

    Each term is the logarithm of ``s`` plus something linear: a scalar, or an
    eigenvalue of ``sign * X + (offset + gain * t) I``.

    Args:
        matrix: Where the moves begin, in their units.
        freedom: The moves.
        shift: What is added to the eigenvalues in the determinant.
        limit: The limit on the condition number, if any; otherwise ``t`` is 0.
    """

    def __init__(
        self,
        matrix: Array,
        freedom: Freedom,
        shift: float,
        limit: ConditionLimit | None,
    ) -> None:
        self._matrix, self._freedom, size = matrix, freedom, freedom.size
        self._floor = shift + (1 / limit.ratio if limit else 0.0)
        # The determinant, the lower end of the spectrum, and its upper end.
        self._blocks = [(1.0, shift, 0.0), (1.0, 0.0, -1.0)]
        if limit:
            self._blocks.append((-1.0, limit.offset, limit.ratio))
        self._unknowns = size + 1 + bool(limit)
        self._point = np.append(np.zeros(size), [1 + np.linalg.norm(matrix), 0.0])
        own = np.eye(size + 2)[: self._unknowns]
        ends = np.concatenate(
            [-freedom.lower, freedom.upper, np.zeros(len(own) - size)]
        )
        rows = [own[:size], -own[:size], own[size:]]
        if linear := freedom.linear:
            rows += [each @ own[:size] for each in (linear.matrix, -linear.matrix)]
            ends = np.concatenate([ends, -linear.ends.lowest, linear.ends.highest])
        self._rows = np.vstack(rows)[ends < np.inf]
        self._rows[:, size] = 1.0
        # These are carried along, since they end far below the rounding of the moves.
        self._scalars = self._rows @ self._point + ends[ends < np.inf]

    @staticmethod
    def work(freedom: Freedom) -> float:
        """Return the operations of one step: its QR, and its eigendecompositions."""
        n = len(freedom.scales)
        return (
            float(n * freedom.size) ** 2 + 8.0 * thresholds.EIGENVALUE_OPERATIONS * n**3
        )

    def solve(self, stopped: Callable[[], bool]) -> Array | None:
        """Return the best move; ``None`` if none is valid, or on failure."""
        freedom = self._freedom
        degree = len(self._rows) + len(self._matrix) * len(self._blocks)
        for price in _PRICES:
            try:
                steps = (stopped() or self._step(price) for _ in range(_MAX_STEPS))
                if not any(steps) or stopped():
                    return None
            except np.linalg.LinAlgError:
                return None
            lacking = self._point[freedom.size] - 2 * degree / price
            if lacking > _HOPELESS and _WEIGHT * price <= 1:
                return None
        return freedom.project(self._point[:-2])[0]

    def _step(self, price: float) -> bool:
        """Take a Newton step with a line search, and say whether it was short."""
        vectors, slacks = self._spectrum()
        weight = max(_WEIGHT * price, 1.0)
        cone = weight / min(weight, max(_MAX_PULL * self._floor, 1.0))
        weights = np.array([weight, cone, 1.0])[: len(slacks)]
        # The scalars keep their digits, so their barriers can be lighter still.
        scalars = np.full(len(self._rows), weight**-0.5)
        counts = np.append(np.repeat(weights, len(vectors)), scalars)
        price *= cone
        direction, decrement = self._direction(vectors, slacks, weights, counts, price)

        eased, edge = direction[-2:]
        turned = vectors.T @ self._freedom.change(direction[:-2]) @ vectors
        rates = []
        for (sign, _, gain), slack in zip(self._blocks, slacks, strict=True):
            change = sign * turned + (eased + gain * edge) * np.eye(len(turned))
            rates.append(eigvalsh(change / np.sqrt(np.outer(slack, slack))))
        rates.append(self._rows @ direction / self._scalars)
        share = best_share(np.concatenate(rates), counts, price * eased)
        self._point += share * direction
        self._scalars *= 1 + share * rates[-1]
        # Rounding hides the bounds' part of the decrement where the cone is heavier.
        moved = np.abs(direction[:-2]).max()
        return bool(max(decrement / cone, weight**1.5 * moved**2) < _CENTRAL)

    def _spectrum(self) -> tuple[Array, Array]:
        """Return the eigenvectors, and the eigenvalues of each block."""
        eased, edge = self._point[-2:]
        matrix = self._matrix + self._freedom.change(self._point[:-2])
        vectors, lower = graded_root(matrix, eased - edge)
        turn, roots, _ = np.linalg.svd(lower)
        slacks = np.array(
            [
                sign * roots**2 + (offset + (gain + sign) * edge + (1 - sign) * eased)
                for sign, offset, gain in self._blocks
            ]
        )
        if slacks.min() <= 0:
            raise np.linalg.LinAlgError("rounding has crossed a limit")
        return vectors @ turn, slacks

    def _direction(
        self, vectors: Array, slacks: Array, weights: Array, counts: Array, price: float
    ) -> tuple[Array, float]:
        """Solve Newton's equation as least squares; also return the decrement**2."""
        freedom, n = self._freedom, len(vectors)
        turned = freedom.turned(vectors)
        diagonal = turned.diagonal(axis1=1, axis2=2).T
        logs = [
            np.column_stack([sign * diagonal, np.ones(n), np.full(n, gain)])
            / slack[:, None]
            for (sign, _, gain), slack in zip(self._blocks, slacks, strict=True)
        ]
        logs.append(self._rows / self._scalars[:, None])
        # The blocks share their eigenvectors, and so their rows off the diagonal.
        first, second = np.triu_indices(n, 1)
        curvatures = 2 * weights @ (1 / (slacks[:, first] * slacks[:, second]))
        across = np.pad(turned[:, first, second].T, ((0, 0), (0, 2)))
        roots = np.sqrt(np.append(counts, curvatures))
        rows = (roots[:, None] * np.vstack([*logs, across]))[:, : self._unknowns]
        roots[len(counts) :] = 0.0

        # Sorted rows and pivoted columns keep the digits of rows of any lengths.
        order = np.argsort(-np.abs(rows).max(axis=1))
        image, upper, pivots = scipy.linalg.qr_multiply(
            rows[order], roots[order], pivoting=True, overwrite_a=True
        )
        cost = price * (pivots == freedom.size)
        image -= scipy.linalg.solve_triangular(upper, cost, trans="T")
        direction = np.zeros(len(self._point))
        direction[pivots] = scipy.linalg.solve_triangular(upper, image)
        return direction, float(image @ image)
