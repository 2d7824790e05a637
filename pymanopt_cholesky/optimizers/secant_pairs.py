"""The memory of limited-memory BFGS: recent steps, and how the gradient changed."""

from collections import deque
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from ..linalg.arrays import Array
from .base import Iterate

Precondition = Callable[[Any], Any]

# Rescaling the first guess takes one more preconditioning, and its scale drifts slowly.
_RESCALE_EVERY = 5
# Below this, the inverse of a curvature could overflow in single precision.
_FLAT = 1e-34


class SecantPairs(Protocol):
    """An estimate of the inverse Hessian that agrees with the latest steps."""

    def learn(self, before: Iterate, step: Any, after: Iterate) -> None:
        """Take in one step; one without positive curvature is passed over."""

    def solve(self, at: Iterate, precondition: Precondition) -> Any:
        """Apply the estimate to the gradient."""


class TransportedPairs:
    """The two-loop recursion, with every pair carried to each new point."""

    def __init__(self, manifold: Any, memory: int) -> None:
        self._manifold = manifold
        self._pairs: deque[tuple[Any, Any, float]] = deque(maxlen=memory)

    def learn(self, before: Iterate, step: Any, after: Iterate) -> None:
        def carry(vector: Any) -> Any:
            return self._manifold.transport(before.point, after.point, vector)

        for k in range(len(self._pairs)):
            move, change, curvature = self._pairs[k]
            self._pairs[k] = carry(move), carry(change), curvature
        move, change = carry(step), after.gradient - carry(before.gradient)
        curvature = float(self._manifold.inner_product(after.point, move, change))
        if curvature > 0:
            self._pairs.append((move, change, curvature))

    def solve(self, at: Iterate, precondition: Precondition) -> Any:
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

    def __init__(self, manifold: Any, memory: int) -> None:
        self._project = manifold.to_tangent_space
        self._memory, self._count, self._scale = memory, 0, 1.0
        self._change: Array | None = None
        # Moves, changes, the inverted triangle of their products, and its diagonal.
        shapes = [(memory, manifold.n * manifold.rank)] * 2 + [(memory, memory), memory]
        self._arrays = [np.zeros(shape, np.float32) for shape in shapes]

    def learn(self, before: Iterate, step: Any, after: Iterate) -> None:
        change = after.gradient - before.gradient
        flat = change.ravel("F")
        move = (after.point - before.point).ravel("F").astype(flat.dtype, copy=False)
        if not (curvature := move.dot(flat)) > _FLAT:
            return
        if flat.dtype != self._arrays[0].dtype:
            self._arrays = [array.astype(flat.dtype) for array in self._arrays]
        moves, changes, inverse, curvatures = self._arrays
        slot = self._count % self._memory
        moves[slot], changes[slot], curvatures[slot] = move, flat, curvature
        inverse[slot] = inverse[:, slot] = 0
        inverse[:, slot] = inverse.dot(moves.dot(flat)) / -curvature
        inverse[slot, slot] = 1 / curvature
        if self._count % _RESCALE_EVERY == 0:
            self._change, self._curvature = change, float(curvature)
        self._count += 1

    def solve(self, at: Iterate, precondition: Precondition) -> Array:
        if not self._count:
            return np.asarray(precondition(at.gradient))
        point, (moves, changes, inverse, curvatures) = at.point, self._arrays
        if self._change is not None:
            change, self._change = self._project(point, self._change), None
            if (square := float(np.vdot(change.T, precondition(change).T))) > 0:
                self._scale = self._curvature / square
        gradient, shape = at.gradient.ravel("F"), point.shape
        shares = inverse.dot(moves.dot(gradient))
        rest = (gradient - shares.dot(changes)).reshape(shape, order="F")
        solved = self._scale * precondition(self._project(point, rest)).ravel("F")
        solved += (curvatures * shares - changes.dot(solved)).dot(inverse).dot(moves)
        return np.asarray(self._project(point, solved.reshape(shape, order="F")))
