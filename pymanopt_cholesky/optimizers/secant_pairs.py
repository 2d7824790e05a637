"""The memory of limited-memory BFGS: recent steps, and how the gradient changed."""

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..linalg.arrays import Array, Operator, inner

if TYPE_CHECKING:  # The default descent uses this module, and must not need pymanopt.
    from .base import Iterate

Precondition = Callable[[Any], Any]


class TransportedPairs:
    """The two-loop recursion, with every pair carried to each new point."""

    def __init__(self, manifold: Any, memory: int) -> None:
        self._manifold = manifold
        self._pairs: deque[tuple[Any, Any, float]] = deque(maxlen=memory)

    def learn(self, before: "Iterate", step: Any, after: "Iterate") -> None:
        def carry(vector: Any) -> Any:
            return self._manifold.transport(before.point, after.point, vector)

        for k in range(len(self._pairs)):
            move, change, curvature = self._pairs[k]
            self._pairs[k] = carry(move), carry(change), curvature
        move, change = carry(step), after.gradient - carry(before.gradient)
        curvature = float(self._manifold.inner_product(after.point, move, change))
        if curvature > 0:
            self._pairs.append((move, change, curvature))

    def solve(self, at: "Iterate", precondition: Precondition) -> Any:
        if not self._pairs:
            return precondition(at.gradient)

        def inner(left: Any, right: Any) -> float:
            return float(self._manifold.inner_product(at.point, left, right))

        rest, shares = at.gradient, []
        for move, change, curvature in reversed(self._pairs):
            shares.append(inner(move, rest) / curvature)
            rest = rest - shares[-1] * change
        solved = precondition(rest)
        _, change, curvature = self._pairs[-1]
        if (square := inner(change, precondition(change))) > 0:
            solved = curvature / square * solved
        for move, change, curvature in self._pairs:
            solved = solved + (shares.pop() - inner(change, solved) / curvature) * move
        return solved


class StackedPairs:
    """The same for arrays under the Frobenius inner product, in five matrix products.

    This is the compact form of Byrd, Nocedal and Schnabel (1994). The pairs are chords
    in the surrounding space, which need no transport, and lie in a ring.
    """

    def __init__(self, size: int, memory: int, scale: float = 1.0) -> None:
        self._moves, self._changes = np.zeros((2, memory, size))
        # The inverted triangle of the products of those two, and its diagonal.
        self._inverse, self._curvatures = np.zeros((memory, memory)), np.zeros(memory)
        self.memory, self.scale, self._count = memory, scale, 0

    def learn(self, move: Array, change: Array) -> None:
        """Take in one step, and the change of the gradient along it."""
        move, change = move.ravel("F"), change.ravel("F")
        if not (curvature := move.dot(change)) > 0:
            return
        slot, inverse = self._count % self.memory, self._inverse
        self._moves[slot], self._changes[slot] = move, change
        inverse[slot] = inverse[:, slot] = 0
        inverse[:, slot] = inverse.dot(self._moves.dot(change)) / -curvature
        inverse[slot, slot], self._curvatures[slot] = 1 / curvature, curvature
        self._count += 1

    def rescale(self, precondition: Operator, shape: tuple[int, ...]) -> None:
        """Fit the size of a preconditioner to the latest step, if there is one."""
        slot = (self._count - 1) % self.memory
        change = self._changes[slot].reshape(shape, order="F")
        if self._count and (square := inner(change, precondition(change))) > 0:
            self.scale = self._curvatures[slot] / square

    def solve(self, gradient: Array, precondition: Operator) -> Array:
        """Apply the estimate of the inverse Hessian that starts from that."""
        moves, changes, inverse = self._moves, self._changes, self._inverse
        flat, shape = gradient.ravel("F"), gradient.shape
        shares = inverse.dot(moves.dot(flat))
        rest = (flat - shares.dot(changes)).reshape(shape, order="F")
        solved = self.scale * precondition(rest).ravel("F")
        shares = self._curvatures * shares - changes.dot(solved)
        solved += shares.dot(inverse).dot(moves)
        return np.asarray(solved.reshape(shape, order="F"))
