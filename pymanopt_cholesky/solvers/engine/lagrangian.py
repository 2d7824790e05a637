"""Limits on the entries for any cost, by the method of multipliers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...linalg.arrays import Array, inner, lower_median, scales_of
from ...objectives.base import Cost
from ...objectives.entrywise import EntryDistance
from ...objectives.penalised import Penalised
from ...objectives.penalty import Penalty
from ...problem.constraints.base import CORRELATIONS_MET, MET, Constraints
from ...problem.norms.weights import EntryNorm
from ...problem.solution import Solution
from ...problem.status import Status
from ..monitor import Monitor
from .descent import choose_step, descend
from .progress import Goal

_MAX_ROUNDS = 60
# The decrement that ends a round, over the squared infeasibility of the one before.
_ACCURACY = 1e-2
# Penalties, relative to the weights: at first, once limits prove hard, and at most.
FIRST_PENALTY, HIGH_PENALTY, _LAST_PENALTY = 10.0, 3e3, 1e9
# Unless a round divides the infeasibility by this, penalties are multiplied by it.
_GROWTH = 10

Shortcut = Callable[[Solution], Solution | None]


@dataclass(frozen=True)
class AugmentedLagrangian:
    """Local solves within constraints, which a rank limit can cut into pieces.

    Attributes:
        cost: What to minimise.
        constraints: The limits on the entries.
        weights: How much each entry counts in the cost, roughly. Without them, they are
            measured before each round.
        monitor: Told of each step.
        method: The kind of step.
        face: Orthonormal columns ``N`` with ``X @ N = 0`` within the limits, if any.
        penalise: Adds a penalty to the cost.
    """

    cost: Cost
    constraints: Constraints
    weights: Array | None
    monitor: Monitor
    method: str = "auto"
    face: Array | None = None
    penalise: Callable[[Cost, Penalty], Cost] = Penalised

    def weights_at(self, point: Array) -> Array:
        """Return how much each entry counts near a point; all are positive."""
        if self.weights is not None:
            return self.weights
        here = self.cost.at(point)
        weights = here.curvature().penalty_weights()
        # A cost without curvature is bent by the spheres, as far as its slopes reach.
        bending = float(np.abs(here.multipliers).mean()) / len(weights) ** 0.5
        typical = max(lower_median(weights), bending) or float(weights.max()) or 1.0
        return np.maximum(weights, typical)

    def relaxed(self, point: Array) -> Cost:
        """Return the cost with the constraints as a mild penalty, near a point."""
        weights = self.weights_at(point)
        mild = Penalty(self.constraints, 0 * weights, weights, FIRST_PENALTY)
        return self._penalised(mild)

    def _penalised(self, penalty: Penalty) -> Cost:
        return self.cost.wrapped(lambda cost: self.penalise(cost, penalty))

    def first(
        self,
        start: Array,
        is_given: bool,
        check: Callable[[Solution], None],
        shortcut: Shortcut | None,
    ) -> Solution:
        """Solve from the first start, and never give up a feasible one that was given.

        Args:
            start: Where to begin.
            is_given: Whether that is the user's.
            check: Called if the limits are not met, to prove them infeasible.
            shortcut: As for `solve`.
        """
        monitor, missed = self.monitor, self._missed(start) if is_given else math.inf
        penalty = HIGH_PENALTY if missed < 0.1 else FIRST_PENALTY
        found = self.solve(start, first_penalty=penalty, shortcut=shortcut)
        if found.converged:
            return found
        if missed <= 2 * MET:
            cost = self.cost.value_at(start)
            if self._missed(found.factor()) > MET or cost < found.cost:
                status = monitor.interruption or Status.NO_FEASIBLE_DESCENT
                return Solution(start, cost, 0.0, status)
        elif found.status is Status.CONSTRAINTS_NOT_MET:
            check(found)
        found.status = monitor.interruption or found.status
        return found

    def _missed(self, point: Array) -> float:
        return self.constraints.error(self.cost.matrix(point))

    def solve(
        self,
        start: Array,
        to_beat: float = math.inf,
        first_penalty: float = FIRST_PENALTY,
        shortcut: Shortcut | None = None,
    ) -> Solution:
        """Find a local minimum within the constraints.

        Args:
            start: Where to begin; it need not meet them.
            to_beat: A value above which the minimum is of no interest.
            first_penalty: A high one keeps the descent near a feasible start.
            shortcut: Asked once for an answer from elsewhere, if limits prove hard.
        """
        monitor = self.monitor
        found = self.rounds(start, to_beat, first_penalty, shortcut)
        if found.status is not Status.CONSTRAINTS_NOT_MET or to_beat < math.inf:
            return found
        # The cost has led away from every piece: restore feasibility, and hold on.
        zeros = np.zeros((len(start),) * 2)
        nothing = EntryDistance(zeros, EntryNorm(zeros))
        nothing.geometry = self.cost.geometry
        misses = Penalty(self.constraints, zeros, zeros + 1, 1.0)
        violation = self.cost.wrapped(lambda _: Penalised(nothing, misses))
        # Rows that coincide have no gradient to part them.
        noise = np.random.default_rng(0).normal(size=start.shape)
        nudged = self.cost.geometry.nearest(start + 1e-3 * np.abs(start).max() * noise)
        with monitor.trial_run(found.cost, found.gradient_norm, "search"):
            restored = descend(violation, nudged, monitor, Goal(1e-6, 1e-16))
        if (
            restored.cost < 1e-8
            and (
                held := self.rounds(restored.factor(), to_beat, HIGH_PENALTY)
            ).converged
        ):
            return held
        return replace(found, status=monitor.interruption or found.status)

    def rounds(
        self,
        point: Array,
        to_beat: float = math.inf,
        first_penalty: float = FIRST_PENALTY,
        shortcut: Shortcut | None = None,
        multipliers: Array | None = None,
    ) -> Solution:
        """Descend in rounds, each of which ends with better multipliers."""
        constraints, monitor = self.constraints, self.monitor
        weights, face = self.weights_at(point), _Face(self.face)
        multipliers = 0 * weights if multipliers is None else multipliers
        factors = np.full(weights.shape, first_penalty)
        step, error, rounds = choose_step(self.method), 0.1, 0
        while True:
            weights = self.weights_at(point) if rounds else weights
            typical, mean = lower_median(weights), float(weights.mean())
            highest = float((factors * weights).max()) / mean
            linear = face.linear(highest * mean)
            root = face.root(highest * mean)
            penalty = Penalty(constraints, multipliers, weights, factors, linear, root)
            cost = self._penalised(penalty)
            # Less this constant, a round's minimum is below that within the limits.
            constant = (
                inner(multipliers, penalty.shift) / 4 if linear is None else math.inf
            )
            enough = _ACCURACY * typical * min(max(error, MET), 0.1) ** 2
            found = descend(
                cost, point, monitor, Goal(0.0, enough, to_beat + constant), step
            )
            # A rough round ends above its minimum, and would pass for another one.
            if found.cost - constant - 100 * enough >= to_beat:
                return replace(found, cost=found.cost - constant)
            if found.status is Status.NOT_FINITE:
                return found
            matrix = self.cost.matrix(point := found.factor())
            excess, before, rounds = penalty.excess(matrix), error, rounds + 1
            multipliers = penalty.weights * excess
            violations = np.abs(excess - penalty.shift)
            # With free variances, the limits must hold as correlations too.
            shares = np.clip(MET / CORRELATIONS_MET / scales_of(matrix), 1.0, 100.0)
            error = float(np.linalg.norm(violations * shares))
            error = max(error, face.update(point, highest * mean))
            found.cost = self.cost.value_at(point)
            found.constraint_multipliers, found.face_multipliers = multipliers, linear
            if error <= MET and (before <= MET or enough <= 1e-14 * abs(found.cost)):
                return found
            if (
                monitor.is_spent()
                or rounds == _MAX_ROUNDS
                or (highest > _LAST_PENALTY and error > before / 2)
            ):
                found.status = monitor.interruption or Status.CONSTRAINTS_NOT_MET
                return found
            if highest > HIGH_PENALTY:
                if shortcut and (answer := shortcut(found)):
                    return answer
                shortcut = None
                # More tied variables than the rank has room for must coincide. Their
                # ties are then flat to first order, but as fixed entries have a face.
                is_cramped = (
                    point.shape[1] < len(matrix) and highest > 10 * HIGH_PENALTY
                )
                if is_cramped and (tighter := constraints.collapsed(matrix)):
                    inside = replace(self, constraints=tighter, face=tighter.face)
                    return inside.rounds(point, to_beat, HIGH_PENALTY)
            if error > max(before / _GROWTH, MET):
                # A high penalty on a light entry would flicker on and off: spare those.
                factors[violations >= violations.max() / 30] *= _GROWTH
                step.renew()


class _Face:
    """The augmented Lagrangian of ``N' Y = 0``, as a term that is linear in ``X``."""

    def __init__(self, null: Array | None) -> None:
        self._null = null
        self._multipliers = np.zeros(0 if null is None else null.shape)

    def linear(self, penalty: float) -> Array | None:
        if self._null is None:
            return None
        half = (self._multipliers + penalty / 2 * self._null) @ self._null.T
        return half + half.T

    def root(self, penalty: float) -> Array | None:
        return None if self._null is None else penalty**0.5 * self._null

    def update(self, point: Array, penalty: float) -> float:
        """Move the multipliers, and return the infeasibility."""
        if self._null is None:
            return 0.0
        outside = point.T @ self._null
        step = np.linalg.lstsq(point.T, outside, rcond=1e-4)[0]
        self._multipliers += penalty * (step - self._null @ (self._null.T @ step))
        return float(np.linalg.norm(point @ outside))
