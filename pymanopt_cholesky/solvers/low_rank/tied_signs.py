"""Rank 1 under ties, which make products of four signs equal to 1.

Those are linear equations in bits. Their solutions are one of them, with any choice of
some sets of signs flipped; unlike the groups that bounds make, these sets can overlap.
"""

from collections.abc import Sequence

import numpy as np

from ... import thresholds
from ...linalg.arrays import Array
from ...problem.problem import Problem
from ...problem.solution import Solution
from ...problem.status import Status
from ..monitor import Monitor


class TiedSigns:
    """The choices of signs that meet ties and bounds, as `SignProblem` has them.

    Attributes:
        exact: Whether there are few enough choices to try them all.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, n = problem, problem.n
        # Sign i is the sum of the bits in masks[i]. Bit n is 1, and sign 0 is +.
        masks, self._possible = [0, *(1 << i for i in range(1, n))], True
        for *variables, odd in _equations(problem).tolist():
            total = odd << n
            for variable in variables:
                total ^= masks[variable]
            if total == 1 << n:
                self._possible = False
            elif total:
                pivot = total & -total
                masks = [mask ^ total if mask & pivot else mask for mask in masks]
        bits = np.array([[mask >> k & 1 for mask in masks] for k in range(n + 1)])
        self._free = np.flatnonzero(bits[:n].any(axis=1))
        self._flips, self._base = bits[self._free].astype(float), bits[n]
        self.exact = len(self._free) <= thresholds.EXACT_TIED_SIGNS

    def _signs(self, choices: Array) -> Array:
        return np.asarray(1 - 2 * ((choices @ self._flips + self._base) % 2))

    def _costs(self, signs: Array) -> Array:
        """Return the cost of each row of signs; for entry weights, a sum of squares."""
        norm, target = self._problem.norm, self._problem.target.dense().matrix
        if not norm.is_separable:
            return np.array([self._problem.cost_of(np.outer(s, s)) for s in signs])
        up, down = 1.0 * (signs > 0), 1.0 * (signs < 0)
        same, opposite = (norm.apply((sign - target) ** 2) for sign in (1, -1))
        costs = up @ same * up + (down @ same + 2 * up @ opposite) * down
        return np.asarray(costs.sum(axis=1) / 4)

    def enumerate(self) -> Solution:
        """Try every choice."""
        count = len(self._free)
        signs = self._signs((np.arange(2**count)[:, None] >> np.arange(count)) & 1)
        solution = self._solution(signs[self._costs(signs).argmin()])
        solution.bound = (
            self._possible * (1 - self._problem.norm.rounding) * solution.cost
        )
        return solution

    def improve(self, guesses: Sequence[Array], monitor: Monitor) -> Solution:
        """From the best guess, flip the set that helps most, while one does."""
        choices = np.array([guess[self._free] * guess[0] < 0 for guess in guesses])
        best, least = choices[0], np.inf
        while (costs := self._costs(self._signs(choices))).min() < least:
            best, least = choices[costs.argmin()], costs.min()
            # Rounding must not pass for a gain.
            least *= 1 - self._problem.norm.rounding
            choices = best ^ np.eye(len(best), dtype=bool)
            if monitor.stopped():
                break
        solution = self._solution(self._signs(best))
        solution.status = monitor.interruption or solution.status
        return solution

    def _solution(self, signs: Array) -> Solution:
        status = Status.CONVERGED if self._possible else Status.RANK_INFEASIBLE
        cost = self._problem.cost_of(np.outer(signs, signs))
        return Solution(signs[:, None], cost, status=status)


def _equations(problem: Problem) -> Array:
    """Return rows of four variables, and a bit that says if their product is -1."""
    constraints = problem.constraints
    ties = np.asarray(constraints.ties())
    cells = np.argwhere(np.triu(ties))
    _, first, group = np.unique(
        ties[tuple(cells.T)], return_index=True, return_inverse=True
    )
    parts = [np.hstack([cells, cells[first][group], 0 * cells[:, :1]])]
    for odd, forced in enumerate(constraints.forced_signs()):
        cells = np.argwhere(np.triu(np.asarray(forced)))
        parts.append(np.hstack([cells, 0 * cells, odd + 0 * cells[:, :1]]))
    return np.vstack(parts)
