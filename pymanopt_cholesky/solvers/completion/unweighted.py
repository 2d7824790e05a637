"""Among the nearest matrices, the one that changes known entries of weight 0 least.

All nearest matrices share their entries of positive weight, and the null vectors that
the dual ``Z`` shows. So this is a second convex problem, with weight 1 on the entries
that had none, on the face of those null vectors. Off that face it has no interior, and
the splitting would crawl. The shared entries get a huge weight rather than being fixed:
the face is known only to about eight digits, and fixing would hold us to its error.
"""

from dataclasses import replace

import numpy as np

from ...certificates.tolerance import EXACT, gap_allowed_for
from ...linalg.arrays import Array, inner
from ...linalg.threads import one_pool
from ...problem.constraints.base import InfeasibleError
from ...problem.norms.weights import EntryNorm
from ...problem.problem import Problem
from ...problem.solution import Solution
from ...problem.status import Status
from ...problem.targets.base import DenseTarget
from ..convex.iterate import Iterate
from ..convex.splitting import split
from ..monitor import Monitor
from .freedom import Freedom
from .shared import joined, shared_vectors

# The weights of the shared entries. Under heavier ones, their rounding would count.
_HELD = 1e10, 1e15
# The second cost is proven to this share of itself, or to this much. Newton's steps
# mostly go far beyond, but a tie is not worth waiting for the last digits.
_SHARE, _LEAST = 1e-5, 1e-12


class _HeldIterate(Iterate):
    """Its penalties suit the weights of 1, beside which the huge ones act as fixed."""

    @staticmethod
    def first_scales(problem: Problem) -> Array:
        return np.ones(problem.n)

    def allowed_gap(self, solution: Solution) -> float:
        return _SHARE * solution.cost + _LEAST


def settle_unweighted(
    problem: Problem, nearest: Solution, monitor: Monitor
) -> Solution:
    """Move the `Problem.unweighted` entries of a proven solution towards the target."""
    loose, target = problem.unweighted, problem.target.dense().matrix
    assert loose is not None
    matrix, weights = nearest.matrix(), problem.norm.entry_weights()
    changes = (matrix - target)[loose]
    if np.abs(changes).max() <= EXACT:
        return nearest
    # The gap of the second problem must not use up what the first proof has to spare.
    gap = _SHARE * inner(changes, changes) / 4 + _LEAST
    held = np.clip(10 * gap / gap_allowed_for(problem, nearest) * weights, *_HELD)
    freedom = Freedom(weights == 0, problem.constraints, matrix, np.ones(problem.n))
    if (null := shared_vectors(problem, nearest, matrix, freedom)) is None:
        return nearest
    second = Problem(
        DenseTarget(np.where(loose, target, matrix)),
        EntryNorm(np.where(weights > 0, held, loose)),
        problem.constraints,
        null=null if null.size and not problem.condition else None,
        gaps=problem.gaps,
        condition=problem.condition,
        free_variances=problem.free_variances,
    )

    def keeps_proof(found: Solution) -> bool:
        cost = problem.cost_of(found.matrix())
        return cost - nearest.bound <= gap_allowed_for(
            problem, replace(found, cost=cost)
        )

    class Held(_HeldIterate):
        def is_sharp(self, met: float) -> bool:
            return super().is_sharp(met) and keeps_proof(self.solution()[0])

    unsettled = replace(nearest, status=Status.UNWEIGHTED_NOT_SETTLED)
    with one_pool(problem.n), monitor.trial_run(nearest.cost, 0.0, "dual"):
        try:
            found = split(second, Held, None, monitor)
        except InfeasibleError:  # The error in the face has cut the limits off.
            return unsettled
    unsettled.status = monitor.interruption or unsettled.status
    moved = replace(
        nearest if found.converged else unsettled,
        point=found.point,
        whole=found.whole,
        cost=problem.cost_of(found.matrix()),
        null=joined(problem.n, null, found.null),
    )
    excess = problem.constraints.error(found.matrix())
    meets = excess <= 1.5 * problem.met
    return moved if meets and keeps_proof(found) else unsettled
