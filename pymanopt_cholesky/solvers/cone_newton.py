"""No rank limit, any entry weights and limits: Newton's method on the entries.

An answer of nearly full rank is the worst case for the manifold, whose factor is then
square. Here the unknowns are the free entries of ``X``, and an augmented Lagrangian
holds ``X`` semidefinite. Each round minimises

    f(X) + penalty * |(Z / penalty - X)_+|**2 / 4

by semismooth Newton, and then moves the multiplier ``Z``. Bounds are treated likewise.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import EPSILON, Array, correlation_from, inner
from ..model.answer import Answer
from ..model.box import Box
from ..model.norms import VariableNorm
from ..model.posed import Posed
from .cone import Spectrum, answer_from, scaled_box
from .constrained import MET
from .monitor import Monitor

_MAX_STEPS = 150
_MAX_HALVINGS = 20
_FIRST_PENALTY = 0.1
_LAST_PENALTY = 1e5


def cone_newton(posed: Posed, monitor: Monitor, start: Array | None) -> Answer | None:
    """Return the minimum or the last iterate; ``None`` if the manifold suits better."""
    weights = posed.norm.entry_weights()
    if weights is None:
        return None
    task = _Round.first(posed, weights)
    here, previous = _Iterate(task, task.box.clip(task.target)), np.inf
    if posed.box is None and here.rank < posed.n / 2:
        return None
    if start is not None:
        here = _Iterate(task, task.box.clip(task.scales * correlation_from(start)))
    for _ in range(_MAX_STEPS):
        answer = here.answer(posed)
        monitor.record(answer.cost, here.slope, "descent")
        if here.miss <= MET / 2 and here.slope <= max(MET, here.rounding):
            return answer
        if here.slope <= max(np.sqrt(task.penalty) * here.miss, here.rounding):
            penalty = task.penalty * (3 if here.miss > max(previous / 3, MET) else 1)
            if penalty > _LAST_PENALTY:
                break
            task = replace(task, penalty=penalty, price=here.price, forces=here.forces)
            here, previous = _Iterate(task, here.matrix), here.miss
        there = here.step(monitor)
        if there is None:
            break
        here = there
    if monitor.reason or here.miss > MET:
        answer.failure = monitor.reason or "Newton's method on the entries stalled"
    return answer


@dataclass(frozen=True)
class _Round:
    """One round's problem, in variables scaled so that typical weights are 1."""

    scales: Array
    weights: Array
    target: Array
    box: Box
    free: Array
    penalty: float
    price: Array
    forces: Array

    @classmethod
    def first(cls, posed: Posed, weights: Array) -> "_Round":
        norm, n = posed.norm, posed.n
        product = isinstance(norm, VariableNorm)
        scales = np.sqrt(weights) if product else np.full((n, n), np.sqrt(norm.typical))
        box = scaled_box(posed, scales)
        target, zeros = scales * posed.target.dense().matrix, np.zeros((n, n))
        free = box.lower < box.upper
        return cls(
            scales, weights / scales**2, target, box, free, _FIRST_PENALTY, zeros, zeros
        )


class _Iterate:
    """A round's cost and its derivatives at one matrix.

    Attributes:
        price: The multiplier of the cone that this matrix implies.
        forces: Likewise for the bounds.
        rank: The rank of its semidefinite part.
        miss: How far those have moved, over the penalty: the distance from feasible.
        slope: The norm of the gradient.
        rounding: The slope that rounding alone explains.
    """

    def __init__(self, task: _Round, matrix: Array) -> None:
        self._task, self.matrix, penalty = task, matrix, task.penalty
        self._spectrum = spectrum = Spectrum(task.price / penalty - matrix)
        self.rank, root = len(matrix) - spectrum.rank, spectrum.root()
        self.price = penalty * (root @ root.T)
        self.forces = (
            penalty * task.free * task.box.excess(matrix + task.forces / penalty)
        )
        residual = matrix - task.target
        self._pull = task.weights * residual
        self._gradient = task.free * (self._pull - self.price + self.forces)
        self.slope = float(np.linalg.norm(self._gradient))
        moves = (self.price - task.price, self.forces - task.forces)
        self.miss = (
            float(sum(np.linalg.norm(move / task.scales) for move in moves)) / penalty
        )
        pressed = inner(self.price, self.price) + inner(self.forces, self.forces)
        self._cost = (inner(self._pull, residual) + pressed / penalty) / 2
        blur = EPSILON * np.abs(spectrum.values).max()
        self._noise = 10 * (EPSILON * self._cost + blur * np.trace(self.price))
        self.rounding = 4 * blur * penalty * np.sqrt(
            spectrum.rank + 1
        ) + EPSILON * np.linalg.norm(task.weights * matrix)

    def answer(self, posed: Posed) -> Answer:
        """Rescale the semidefinite part to a unit diagonal."""
        task = self._task
        forces = task.scales * np.where(task.free, self.forces, self.price - self._pull)
        return answer_from(posed, self._spectrum.root(-1), forces)

    def step(self, monitor: Monitor) -> "_Iterate | None":
        """Backtrack along the Newton step; where costs are noise, the slope decides."""
        task = self._task
        # Without damping, an entry without weight could have no curvature at all.
        damping = 1e-2 * min(self.slope, 0.1) + 1e-12
        diagonal = task.weights + task.penalty * (self.forces != 0) + damping
        step = self._spectrum.solve(
            diagonal, task.penalty, task.free, -self._gradient, 1e-2, monitor
        )
        for _ in range(_MAX_HALVINGS):
            if monitor.stopped():
                break
            there = _Iterate(self._task, self.matrix + step)
            gain = -inner(self._gradient, step)
            if gain > self._noise:
                if there._cost <= self._cost - 1e-4 * gain:
                    return there
            elif there.slope < max(self.slope, self.rounding):
                return there
            step /= 2
        return None
