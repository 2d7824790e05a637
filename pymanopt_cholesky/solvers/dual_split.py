"""No rank limit, positive entry weights, fixed entries and bounds: Newton on the dual.

Split the weights into a product ``u_i u_j`` below them and the rest ``e``, and scale
the variables so that the product is 1. One copy ``X`` of the matrix carries the product
and is semidefinite; another, ``T``, carries the rest and lies in the box. With a price
``P`` on their difference, each has a closed form:

    X = (C + P)_+,    T = clip(C - P / e).

The dual cost is convex with gradient ``X - T``, and semismooth Newton minimises it.
"""

import numpy as np

from ..arrays import EPSILON, Array, inner
from ..model.answer import Answer
from ..model.posed import Posed
from .cone import Spectrum, answer_from, scaled_box
from .constrained import MET
from .monitor import Monitor

_MAX_ITERATIONS = 60
_MAX_HALVINGS = 12
# Where typical weights stand this far above the product, the dual is ill-conditioned.
_MAX_REST = 300


def dual_split(posed: Posed, monitor: Monitor) -> Answer | None:
    """Return the minimum or the last iterate; ``None`` if the manifold suits better."""
    minorant, weights = posed.norm.minorant(), posed.norm.entry_weights()
    if minorant is None or weights is None:
        return None
    # Leaving some weight to every entry of T keeps the dual cost differentiable.
    problem = _Split(posed, weights, 0.9 * minorant.row_weights[:, 0])
    if np.median(problem.rest) > _MAX_REST:
        return None
    here = _Dual(problem, np.zeros_like(weights))
    if posed.box is None and here.spectrum.rank < posed.n / 2:
        return None
    for _ in range(_MAX_ITERATIONS):
        answer = here.answer()
        monitor.record(answer.cost, here.miss, "dual")
        if here.miss <= MET / 4:
            return answer
        # A dual value above every feasible cost shows that nothing is feasible.
        there = (
            None
            if monitor.stopped() or here.cost < problem.floor
            else here.step(monitor)
        )
        if there is None:
            break
        here = there
    if here.miss > MET:
        answer.failure = monitor.reason or "dual Newton did not converge"
    return answer


class _Split:
    """The problem in the scaled variables."""

    def __init__(self, posed: Posed, weights: Array, product: Array) -> None:
        self.posed, roots = posed, np.sqrt(product)
        self.scales = np.outer(roots, roots)
        self.rest = weights / self.scales**2 - 1
        np.fill_diagonal(self.rest, 1.0)
        self.target = self.scales * posed.target.dense().matrix
        self.box = scaled_box(posed, self.scales)
        farthest = np.abs(self.target) + self.scales
        self.floor = -inner((1 + self.rest) * farthest, farthest) / 2


class _Dual:
    """The dual cost and its derivatives at one price."""

    def __init__(self, problem: _Split, price: Array) -> None:
        self._problem, self._price = problem, price
        self.spectrum = Spectrum(problem.target + price)
        self._root = self.spectrum.root()
        free = problem.target - price / problem.rest
        self._copy = problem.box.clip(free)
        self._loose = (problem.box.lower < free) & (free < problem.box.upper)
        self._gradient = self._root @ self._root.T - self._copy
        self.miss = float(np.linalg.norm(self._gradient / problem.scales))
        change = self._copy - problem.target
        size = float(np.sum(np.maximum(self.spectrum.values, 0) ** 2))
        held = inner(problem.rest * change, change) / 2 + inner(price, self._copy)
        self.cost = size / 2 - held
        self._noise = 100 * EPSILON * (size + abs(held))

    def answer(self) -> Answer:
        """Rescale the semidefinite copy to a unit diagonal."""
        problem = self._problem
        pushes = self._price + problem.rest * (self._copy - problem.target)
        forces = np.where(self._loose, 0.0, -problem.scales * pushes)
        return answer_from(problem.posed, self._root, forces)

    def step(self, monitor: Monitor) -> "_Dual | None":
        """Backtrack along the Newton step; where costs are noise, the miss decides."""
        # Where the limits hold many entries, the Hessian alone is singular.
        damping = 0.03 * min(float(np.linalg.norm(self._gradient)), 1.0)
        diagonal = self._loose / self._problem.rest + damping
        accuracy = np.clip(max(self.miss**0.5, 0.05 * MET / self.miss), 1e-4, 3e-2)
        step = self.spectrum.solve(
            diagonal, 1.0, True, -self._gradient, accuracy, monitor
        )
        for _ in range(_MAX_HALVINGS):
            there = _Dual(self._problem, self._price + step)
            gain = -inner(self._gradient, step)
            if gain > self._noise:
                if there.cost <= self.cost - 1e-4 * gain:
                    return there
            elif there.miss < self.miss:
                return there
            if monitor.stopped():
                break
            step /= 2
        return None
