"""What limits add to a proof holds at any point, and for any multipliers."""

import numpy as np
import pytest

from benchmarks.workloads import mirrored
from pymanopt_cholesky.objectives.linear import LinearCost
from pymanopt_cholesky.problem.constraints.bounds import Bounds
from pymanopt_cholesky.problem.region import Region
from pymanopt_cholesky.problem.solution import Solution
from pymanopt_cholesky.solvers.custom.descents import descents_in
from pymanopt_cholesky.solvers.engine.progress import Goal
from pymanopt_cholesky.solvers.monitor import Monitor
from tests.support import random_factor


@pytest.mark.parametrize("seed", range(3))
def test_the_tangent_of_a_linear_cost_is_exact_on_the_face(seed):
    rng, is_one = np.random.default_rng(seed), np.zeros((6, 6), bool)
    is_one[0, 1] = is_one[1, 0] = True
    bounds = Bounds(np.where(is_one, 1.0, -np.inf), np.where(is_one, 1.0, np.inf))
    slopes, face = (mirrored(rng.normal(size=(6, 6))) for _ in range(2))
    cost, point = LinearCost(slopes), random_factor(rng, 6, 3)
    outside = Solution(point, cost.value_at(point))
    outside.constraint_multipliers, outside.face_multipliers = 3.0 * is_one, face
    descents = descents_in(cost, Region(6, 6, bounds), Monitor(None), "auto", Goal())
    total, slack = descents.lagrangian(outside, slopes)

    inside = random_factor(rng, 6, 4)
    inside[1] = inside[0]
    move = inside @ inside.T - outside.matrix()
    promised = outside.cost - slack + np.vdot(total, move) / 2
    assert promised == pytest.approx(cost.value_at(inside), abs=1e-12)
