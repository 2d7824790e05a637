"""The lower bound on a convex cost within a region."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array
from ...problem.solution import Solution
from ..engine.staircase import Linearisation, staircase
from .descents import Descents

# The gap that counts as a proof, as a share of the cost's scale.
GAP = 1e-6
_OUT_OF_REACH = ", since the proof is out of reach in the memory or time allowed"

# The cost's own slopes at a solution, the error in its value, and the gap allowed.
Linearise = Callable[[Solution], Linearisation]


class Outcome(NamedTuple):
    """A minimum, and what is known about it.

    Attributes:
        solution: Its ``bound`` is ``-inf`` without a proof. The factor of a factor
            model holds the loadings after its first column.
        allowed: The gap that counts as a proof.
        overshoot: If a cost said to be convex is not, how far it fell below a tangent.
        obstacle: Why no narrower gap could be tried, as the end of a clause.
    """

    solution: Solution
    allowed: float = 0.0
    overshoot: float = 0.0
    obstacle: str = ""


def prove(
    descents: Descents,
    start: Array,
    is_given: bool,
    linearise: Linearise,
    rng: np.random.Generator,
) -> Outcome:
    """Minimise over a convex region from a start of any width, and set the bound."""
    found: Solution | None = None

    def solve(point: Array, accuracy: float) -> Solution:
        nonlocal found
        if found is None:
            found = descents.first(point, is_given)
        else:
            found = descents.refine(point, found, accuracy)
        return replace(found, cost=descents.cost.value_at(found.factor()))

    def within_limits(solution: Solution) -> Linearisation:
        slopes, error, allowed = linearise(solution)
        slopes, slack = descents.lagrangian(solution, slopes)
        return Linearisation(slopes, error + slack, allowed)

    best, allowed, is_in_reach = staircase(
        solve, start, within_limits, descents.region.n, descents.monitor, rng
    )
    return Outcome(best, allowed, obstacle="" if is_in_reach else _OUT_OF_REACH)
