"""Rank 1, where each row is a sign and there is no manifold to descend on."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from ... import thresholds
from ...linalg.arrays import EPSILON, Array, inner, row_dots
from ...objectives.distance import distance_cost
from ...problem.constraints.base import Constraints
from ...problem.options import Options
from ...problem.problem import Problem
from ...problem.solution import Solution
from ...problem.status import Status
from ..convex.splitting import check_feasible
from ..monitor import Monitor
from .descent import ROUGH, descend
from .start import principal_start, resize
from .tied_signs import TiedSigns


def solve_signs(problem: Problem, options: Options, monitor: Monitor) -> Solution:
    """Find a matrix of signs: exactly if they are few, else by flipping."""
    signs = (
        TiedSigns(problem)
        if np.any(problem.constraints.ties())
        else SignProblem(problem)
    )
    if signs.exact:
        solution = signs.enumerate()
    else:
        solution = signs.improve(_guesses(problem, options, monitor), monitor)
    monitor.record(solution.cost, 0.0, "descent")
    if not solution.converged and problem.constraints:
        with monitor.trial_run(solution.cost, 0.0, "descent"):
            check_feasible(problem, monitor)
    return solution


def _guesses(problem: Problem, options: Options, monitor: Monitor) -> list[Array]:
    """Return columns whose signs may be good: the start, and rank 2 seen edge on."""
    rng = np.random.default_rng(options.seed)
    starts = [options.initial] if options.initial is not None else []
    starts.append(principal_start(problem.target, problem.norm, 2, rng, rough=True))
    guesses = [resize(start, 1, rng)[:, 0] for start in starts]
    if options.hops == 0:
        return guesses
    cost = distance_cost(problem.target, problem.norm)
    with monitor.trial_run(cost.at(guesses[0][:, None]).cost, 0.0, "search"):
        plane = descend(cost, starts[-1], monitor, tolerance=ROUGH).factor()
    count = options.hops or int(np.clip(thresholds.SIGN_ROUNDINGS / problem.n, 4, 100))
    angles = np.pi * np.arange(count) / count
    return guesses + [plane @ [np.cos(angle), np.sin(angle)] for angle in angles]


class SignProblem:
    """The cost of ``X = s s'``: a constant plus ``(s' B s)**2 / 4 - s' A s / 2``.

    ``A`` is the weighted target. ``B`` is the metric; for other norms that term is
    constant too. Limits that forbid a sign tie variables together into groups.

    Attributes:
        exact: Whether there are few enough groups to try every choice.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, norm = problem, problem.norm
        self._groups, self._possible = _groups(problem.constraints, problem.n)
        self._metric, self._pull = norm.metric(), norm.weighted_target(problem.target)
        self.exact = self._groups.shape[1] <= thresholds.EXACT_SIGNS

    def enumerate(self) -> Solution:
        """Try every choice of signs."""
        groups, norm = self._groups.toarray(), self._problem.norm
        count = groups.shape[1]
        # Splitting the signs in two turns all the quadratic forms into one product.
        half = (count + 1) // 2
        first, second = _all_signs(half)[: 2 ** (half - 1)], _all_signs(count - half)
        if self._metric is None:
            # A sum of squares keeps the light entries; s' A s loses them to the heavy.
            matrix = _costs_of_sides(self._problem, groups)
            costs, error = _forms(matrix, _sides(first), _sides(second)), 0.0
        else:
            costs = _forms(groups.T @ self._metric @ groups, first, second) ** 2 / 4
            costs -= _forms(groups.T @ self._pull(groups), first, second) / 2
            sizes, target = np.abs(self._metric), self._problem.target.dense().matrix
            size = sizes.sum() ** 2 + sizes.sum(axis=0) @ abs(target) @ sizes.sum(
                axis=0
            )
            error = 8 * (len(groups) + 30) * EPSILON * size
        best = np.unravel_index(np.argmin(costs), costs.shape)
        solution = self._solution(groups @ np.append(first[best[0]], second[best[1]]))
        # Only a runner-up within the rounding of the least can be the true least.
        least, costs[best] = costs[best], np.inf
        doubt = max(error - (costs.min() - least), 0.0) + norm.rounding * solution.cost
        solution.bound = max(solution.cost - doubt, 0.0) if self._possible else 0.0
        return solution

    def improve(self, guesses: Sequence[Array], monitor: Monitor) -> Solution:
        """Flip signs from each guess while that helps, and return the best."""
        best, least = None, np.inf
        own = self._own_terms()
        for guess in guesses:
            signs, cost = self._flip(
                np.where(self._groups.T @ guess < 0, -1.0, 1.0), own
            )
            if cost < least:
                best, least = signs, cost
            if monitor.stopped():
                break
        solution = self._solution(self._groups @ best)
        solution.status = monitor.interruption or solution.status
        return solution

    def _own_terms(self) -> tuple[Array, Array]:
        """Return the diagonals of ``A`` and ``B`` over the groups."""
        problem = self._problem
        if problem.norm.is_separable and not problem.constraints:
            return problem.norm.diagonal_weights(), np.zeros(problem.n)
        groups = self._groups.toarray()
        own = np.sum(groups * self._pull(groups), axis=0)
        if self._metric is None:
            return own, 0 * own
        return own, np.sum(groups * (self._metric @ groups), axis=0)

    def _state(self, signs: Array, own: tuple[Array, Array]) -> tuple[float, Array]:
        """Return the cost, less its constant, and how each single flip changes it."""
        spread = (self._groups @ signs)[:, None]
        pull = self._groups.T @ self._pull(spread)[:, 0]
        cost, changes = -inner(signs, pull) / 2, 2 * (signs * pull - own[0])
        if self._metric is not None:
            push = self._groups.T @ (self._metric @ spread)[:, 0]
            size = inner(signs, push)
            cost += size**2 / 4
            changes += ((size - 4 * (signs * push - own[1])) ** 2 - size**2) / 4
        return cost, changes

    def _flip(self, signs: Array, own: tuple[Array, Array]) -> tuple[Array, float]:
        cost, changes = self._state(signs, own)
        batch = len(signs)
        # Flips interact, so a batch that does harm is halved, down to the best one.
        while batch := min(batch, int(np.count_nonzero(changes < 0))):
            trial = signs.copy()
            trial[np.argsort(changes)[:batch]] *= -1
            trial_cost, trial_changes = self._state(trial, own)
            if trial_cost < cost:
                signs, cost, changes = trial, trial_cost, trial_changes
                batch *= 2
            else:
                batch //= 2
        return signs, cost

    def _solution(self, signs: Array) -> Solution:
        point, problem = (signs * signs[0])[:, None], self._problem
        cost = distance_cost(problem.target, problem.norm, careful=True).at(point).cost
        status = Status.CONVERGED if self._possible else Status.RANK_INFEASIBLE
        return Solution(point, cost, status=status)


def _forms(matrix: Array, first: Array, second: Array) -> Array:
    """Return ``z' M z`` for each ``z`` made of a row of each array."""
    half = first.shape[1]
    values: Array = 2 * first @ matrix[:half, half:] @ second.T
    values += row_dots(first @ matrix[:half, :half], first)
    values += row_dots(second @ matrix[half:, half:], second).T
    return values


def _sides(signs: Array) -> Array:
    """Give each column of signs two: whether it is positive, and whether negative."""
    return 1.0 * np.stack([signs > 0, signs < 0], axis=2).reshape(
        len(signs), 2 * signs.shape[1]
    )


def _costs_of_sides(problem: Problem, groups: Array) -> Array:
    """Return ``M >= 0`` such that the cost is ``z' M z``, for the groups' `_sides`."""
    target, weights = problem.target.dense().matrix, problem.norm.entry_weights()
    up, down = _sides(groups), _sides(-groups)
    same, opposite = (weights * (sign - target) ** 2 / 4 for sign in (1, -1))
    across = up.T @ opposite @ down
    return np.asarray(up.T @ same @ up + down.T @ same @ down + across + across.T)


def _all_signs(count: int) -> Array:
    bits = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    return 1.0 - 2 * bits


def _groups(constraints: Constraints, n: int) -> tuple[scipy.sparse.csr_array, bool]:
    """Return each variable's group and sign within it, and whether that can be done."""
    free = scipy.sparse.eye_array(n, format="csr")
    if not constraints:
        return free, True
    same, opposite = (np.asarray(mask) for mask in constraints.forced_signs())
    # Node i stands for s_i and node n + i for -s_i; an edge says that two are equal.
    edges = np.block([[same, opposite], [opposite, same]])
    _, components = connected_components(scipy.sparse.csr_array(edges), directed=False)
    plus, minus = components[:n], components[n:]
    if np.any(plus == minus):
        return free, False
    _, groups = np.unique(np.minimum(plus, minus), return_inverse=True)
    signs = np.where(plus < minus, 1.0, -1.0)
    return scipy.sparse.csr_array((signs, (np.arange(n), groups))), True
