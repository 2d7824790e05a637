"""Fixed entries, bounds and ties, by an augmented Lagrangian around the descent."""

from dataclasses import replace

import numpy as np

from ... import thresholds
from ...linalg.arrays import Array, correlation_from, inner
from ...objectives.base import Cost
from ...objectives.penalised import PenalisedDistance
from ...problem.constraints.base import MET
from ...problem.norms.weights import EntryNorm
from ...problem.options import Options
from ...problem.problem import Problem
from ...problem.solution import Iteration, Solution
from ...problem.status import Status
from ..convex.splitting import check_feasible, solve_by_splitting, solve_under_metric
from ..monitor import Monitor
from .descent import ROUGH, TIGHT, descend

ROUGHLY_MET = 1e-4

_MAX_ROUNDS = 60
# The decrement that ends a round, over the squared infeasibility of the one before.
_ACCURACY = 2e-3
# Penalties, relative to the mean weight.
_FIRST_PENALTY = 10.0
_HIGH_PENALTY = 300.0
_SUSPECT_PENALTY = 1e4
_LAST_PENALTY = 1e9


class AugmentedLagrangian:
    """Local solves within the constraints, which a rank limit can cut into pieces."""

    def __init__(self, problem: Problem, method: str, monitor: Monitor) -> None:
        self._problem, self._method, self._monitor = problem, method, monitor
        self._target = problem.target.dense().matrix
        self._infeasibility = problem.constraints.infeasibility

    def relaxed(self) -> Cost:
        """Return the distance with the constraints as a mild penalty."""
        return self._cost(self._first_penalty(), 0 * self._target, None)

    def first_solve(self, start: Array, resumed: bool) -> Solution:
        """Solve from the first start, which the user gave if ``resumed``.

        Raises:
            InfeasibleError: If the constraints prove hard to meet, and then impossible.
        """
        infeasibility = self._infeasibility(start)
        near = resumed and infeasibility < 0.1
        solution = self._minimise(start, False, high_penalty=near, checking=True)
        solution = self._recovered(solution, start, False)
        if resumed and not solution.converged and infeasibility <= 2 * MET:
            cost = self._problem.cost_of(start @ start.T)
            if self._infeasibility(solution.factor()) > MET or cost < solution.cost:
                status = self._monitor.interruption or Status.NO_FEASIBLE_DESCENT
                return Solution(start, cost, status=status)
        return solution

    def solve(self, start: Array, rival: float | None) -> Solution:
        """Solve from any start, as a `LocalSolver`."""
        rough = rival is not None
        solution = self._recovered(self._minimise(start, rough), start, rough)
        return solution if solution.converged else replace(solution, cost=np.inf)

    def _recovered(self, solution: Solution, start: Array, rough: bool) -> Solution:
        """If the distance led away from every piece, find one first, and hold on."""
        monitor, zeros = self._monitor, np.zeros_like(self._target)
        if solution.converged or monitor.stopped():
            return solution
        constraints = self._problem.constraints
        cost = PenalisedDistance(zeros, EntryNorm(zeros), constraints, 1.0, zeros)
        with monitor.trial_run(solution.cost, solution.gradient_norm, "search"):
            point = descend(cost, start, monitor, enough=1e-16, max_cycles=2).factor()
        if self._infeasibility(point) < ROUGHLY_MET:
            held = self._minimise(point, rough, high_penalty=True)
            return held if held.converged else solution
        return solution

    def _minimise(
        self,
        point: Array,
        rough: bool,
        *,
        high_penalty: bool = False,
        checking: bool = False,
    ) -> Solution:
        """Run the method of multipliers.

        Args:
            point: Where to begin; it need not meet the constraints.
            rough: Go only as far as is needed to compare one minimum with another.
            high_penalty: Begin with a high one, to stay near a feasible start.
            checking: As the penalty grows, check once whether the rank limit binds, and
                once for infeasibility.
        """
        problem, monitor = self._problem, self._monitor
        constraints, scale = problem.constraints, problem.norm.total / problem.n**2 or 1
        met, tolerance = (ROUGHLY_MET, ROUGH) if rough else (MET, TIGHT)
        boost, multipliers = _HIGH_PENALTY if high_penalty else 1.0, 0.0 * self._target
        penalty, previous = boost * self._first_penalty(), 0.1
        face, chances = _Face(constraints.face), 0 if rough else 4
        asking = checking and self._method == "auto" and not problem.is_convex
        for _ in range(_MAX_ROUNDS):
            highest = float(penalty.max())
            cost = self._cost(penalty, multipliers, face.linear(highest))
            # Each round is solved just well enough to show the infeasibility.
            enough = (
                _ACCURACY * problem.norm.typical * max(min(previous, 0.1), met) ** 2
            )
            solution = descend(
                cost,
                point,
                monitor,
                method=self._method,
                tolerance=0.0,
                enough=enough,
                max_cycles=2 if rough else 6,
            )
            matrix = correlation_from(point := solution.factor())
            multipliers, before = penalty * cost.excess(matrix), multipliers
            violations = np.abs(multipliers - before) / penalty
            error = max(float(np.linalg.norm(violations)), face.update(point, highest))
            settled = previous <= met or enough <= tolerance * solution.cost
            chances -= not solution.converged
            if monitor.stopped() or (error <= met and settled) or chances < 0:
                break
            if error > max(previous / 10, met):
                # A high penalty on a light entry would flicker on and off: spare those.
                worst = violations >= violations.max() / 30
                penalty = np.where(worst, 10 * penalty, penalty)
            if asking and highest > _HIGH_PENALTY * scale:
                if within := self._without_rank_limit(
                    solution, problem.cost_of(matrix)
                ):
                    return within
                asking = False
            # More tied variables than the rank has room for must coincide. Their ties
            # are then flat to first order, but as fixed entries they have a face.
            if highest > _SUSPECT_PENALTY * scale and (
                tighter := constraints.collapsed(matrix)
            ):
                inner_solver = AugmentedLagrangian(
                    replace(problem, constraints=tighter), self._method, monitor
                )
                return inner_solver._minimise(point, rough, high_penalty=True)
            if checking and highest > _SUSPECT_PENALTY * scale:
                shown = solution.cost, solution.gradient_norm
                with monitor.trial_run(*shown, "descent"):
                    check_feasible(problem, monitor)
                checking = False
            last = boost * _SUSPECT_PENALTY if rough else _LAST_PENALTY
            if highest > last * scale:
                break
            previous = error

        solution.cost = problem.cost_of(matrix)
        solution.constraint_multipliers = multipliers
        if rough:
            # To first order, this is the cost once the constraints are met.
            slackness = inner(multipliers, matrix) - constraints.support(multipliers)
            solution.cost += slackness / 2
        if error > met or not settled:
            solution.status = monitor.interruption or Status.CONSTRAINTS_NOT_MET
        return solution

    def _without_rank_limit(self, current: Solution, cost: float) -> Solution | None:
        """Return the convex problem's answer, if it is within the rank.

        Spare columns leave the cost almost flat, and the rounds would be very long.
        """
        problem, monitor = self._problem, self._monitor

        def is_futile(step: Iteration) -> bool:
            monitor.record(current.cost, current.gradient_norm, "descent")
            # The first few costs are those of matrices that still miss the limits.
            return monitor.stopped() or (
                len(inside.history) > 3 and step.cost < 0.9 * cost
            )

        inside = Monitor(None, thresholds.RELAXED_ITERATIONS, is_futile)
        solve = solve_by_splitting if problem.norm.is_separable else solve_under_metric
        with monitor.trial_run(current.cost, current.gradient_norm, "descent"):
            found = solve(problem.relaxed(), Options(), inside)
        if not found.converged or (spare := problem.rank - found.factor().shape[1]) < 0:
            return None
        return replace(
            found, point=np.pad(found.factor(), ((0, 0), (0, spare))), whole=None
        )

    def _first_penalty(self) -> Array:
        """Return a mild penalty for each entry, in step with its weight."""
        norm = self._problem.norm
        return _FIRST_PENALTY * np.maximum(norm.rough_weights(), norm.typical)

    def _cost(
        self, penalty: Array, multipliers: Array, linear: Array | None
    ) -> PenalisedDistance:
        norm, constraints = self._problem.norm, self._problem.constraints
        return PenalisedDistance(
            self._target, norm, constraints, penalty, multipliers, linear
        )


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

    def update(self, point: Array, penalty: float) -> float:
        """Move the multipliers, and return the infeasibility."""
        if self._null is None:
            return 0.0
        outside = point.T @ self._null
        step = np.linalg.lstsq(point.T, outside, rcond=1e-4)[0]
        self._multipliers += penalty * (step - self._null @ (self._null.T @ step))
        return float(np.linalg.norm(point @ outside))
