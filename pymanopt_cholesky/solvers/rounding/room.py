"""Room for the error of rounding: matrices on a path from the answer to the centre."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...linalg.arrays import Array
from ...problem.constraints.base import InfeasibleError
from ...problem.norms.weights import EntryNorm
from ...problem.options import Options
from ...problem.problem import Problem, standard_form
from ...problem.solution import Solution
from ...problem.targets.base import DenseTarget
from ..completion.fill import complete_target, fill_gaps
from ..dispatch import solve
from ..monitor import Monitor
from .grid import Grid

# The solve under a higher floor only has to be as good as the grid.
_ITERATIONS = 10
# The path is tried from this share of the room that is likely to be needed, and then in
# steps of this factor.
_FIRST, _GROWTH = 0.6, 1.3


class Room:
    """The path leads to the nearest matrix with a higher floor, then to the centre.

    A variable whose tick is a larger part of its variance gets there sooner. Once the
    time is up, the path leaves out what would take a solve.
    """

    def __init__(
        self, problem: Problem, grid: Grid, answer: Array, monitor: Monitor
    ) -> None:
        self._monitor = monitor
        self._problem, self._grid, self._answer = problem, grid, answer
        # As a floor, this matches the norm of a random matrix of rounding errors.
        self._needs = (grid.errors(answer) * (problem.n / 3) ** 0.5).clip(1e-14, 0.5)
        self._needed = float(self._needs.min())

    def start(self, noise: Array) -> tuple[Array, Array] | None:
        """Return the counts and the matrix at the first place that rounds well.

        Failing that, those at the centre; but nothing if even the centre is singular.
        """
        share, answer = _FIRST, self._answer
        while True:
            rest = answer + min(share, 1) * (self._floored - answer)
            parts = (share * self._needs - min(share, 1) * self._raised).clip(0, 1)
            if parts.any():
                if not self._has_interior:
                    return None
                blend = 1 - np.outer(*2 * [np.sqrt(1 - parts)])
                rest += self._problem.constraints.entrywise.levelled(blend) * (
                    self._centre - rest
                )
            counts = self._grid.nearest(rest, noise)
            matrix = self._grid.matrix(counts, rest)
            limits = self._grid.limits(rest)
            is_valid = self._problem.admits(matrix, strictly=True)
            if parts.min() == 1 or (is_valid and (not limits or limits.admits(counts))):
                return counts, rest
            share *= _GROWTH if share < 10 else 4

    @property
    def _raised(self) -> float:
        return 0.0 if self._floored is self._answer else self._needed

    @cached_property
    def _has_interior(self) -> bool:
        return replace(self._problem, condition=None).admits(
            self._centre, strictly=True
        )

    @cached_property
    def _floored(self) -> Array:
        """The nearest matrix with the room as a floor; the answer, if there is none."""
        problem, answer = self._problem, self._answer
        variance, extra = answer[0, 0], max(self._needed, 1e-6)
        if np.ptp(answer.diagonal()) > 1e-12 * variance or variance <= 0:
            return answer
        if self._monitor.stopped():
            return answer
        seconds = self._monitor.max_time and self._monitor.time_left()
        limit = problem.condition
        raised = standard_form(
            DenseTarget(problem.target.dense().matrix / variance),
            problem.norm,
            constraints=problem.constraints.divided(variance),
            floor=extra,
        )
        raised = replace(
            raised, condition=limit and limit.scaled(1 / variance / (1 - extra))
        )
        with suppress(InfeasibleError):
            found = solve(raised, Options(), Monitor(seconds, _ITERATIONS)).matrix()
            found = problem.constraints.project(variance * (1 - extra) * found)
            np.fill_diagonal(found, answer.diagonal())
            if problem.admits(found, strictly=True):
                return np.asarray(answer + self._needed / extra * (found - answer))
        return answer

    @cached_property
    def _centre(self) -> Array:
        """The matrix of greatest determinant within the limits, if time allows."""
        problem, answer, monitor = self._problem, self._answer, self._monitor
        everything = ~np.eye(problem.n, dtype=bool)
        free = replace(problem, norm=EntryNorm(0 * answer), gaps=everything)
        if not monitor.stopped():
            found = fill_gaps(free, Solution(None, 0.0, whole=answer), monitor)
            if found.converged or not monitor.interruption:
                return found.matrix()
        # Two take no solve: the closed form around the fixed entries, and the matrix
        # within the limits that is nearest to the diagonal.
        gaps = everything & np.logical_not(problem.constraints.entrywise.fixed())
        closed = complete_target(replace(free, target=DenseTarget(answer), gaps=gaps))
        if closed is not None:
            return closed.matrix()
        return problem.constraints.project(np.diag(answer.diagonal()))
