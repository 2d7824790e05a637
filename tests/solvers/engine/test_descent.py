"""One descent and one stopping rule, whatever the cost and the step."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import workloads
from pymanopt_cholesky import (
    ConvergenceWarning,
    Status,
    nearest_correlation,
    random_rate_correlation,
    thresholds,
)
from pymanopt_cholesky.objectives.entrywise import EntryDistance
from pymanopt_cholesky.problem.norms.weights import EntryNorm
from pymanopt_cholesky.solvers.engine.dense_newton import DenseNewton
from pymanopt_cholesky.solvers.engine.descent import descend
from pymanopt_cholesky.solvers.engine.named import OPTIMIZERS, NamedOptimizer
from pymanopt_cholesky.solvers.engine.progress import Goal
from pymanopt_cholesky.solvers.engine.quasi_newton import QuasiNewton
from pymanopt_cholesky.solvers.monitor import Monitor
from tests.support import assert_valid, random_factor, symmetric


@pytest.mark.parametrize(
    "step", [QuasiNewton(), DenseNewton(), *map(NamedOptimizer, OPTIMIZERS)]
)
def test_every_step_recovers_a_planted_matrix(step):
    rng = np.random.default_rng(0)
    factor, weights = random_factor(rng, 12, 3), symmetric(rng.uniform(1, 9, (12, 12)))
    cost = EntryDistance(planted := factor @ factor.T, EntryNorm(weights))
    start = cost.geometry.nearest(factor + 0.2 * rng.normal(size=factor.shape))
    found = descend(cost, start, Monitor(None), Goal(), step)
    assert found.converged
    assert_allclose(found.matrix(), planted, atol=1e-10)


@pytest.fixture
def valley(monkeypatch):
    """A small problem in a long valley, with the patience of a large one."""
    monkeypatch.setattr(thresholds, "VALLEY_OPERATIONS", 1e10)
    target, options = workloads.nearby(random_rate_correlation(200, seed=1), 0)
    return lambda **more: nearest_correlation(target, 8, **options, **more)


def test_a_valley_ends_with_what_was_gained_and_how_to_go_on(valley):
    words = r"the last \d+ steps lowered the distance by only .*%; to go on, pass"
    with pytest.warns(ConvergenceWarning, match=words):
        result = valley()
    assert result.status is Status.SLOW_PROGRESS and not result.converged
    assert_valid(result.matrix, 8)
    count, share = (word for word in result.message.split() if word[0].isdigit())
    before = 2 * result.history[-1 - int(count)].cost ** 0.5
    stated = float(share.rstrip("%;")) / 100
    assert before / result.distance - 1 == pytest.approx(stated, rel=0.1)
    assert pickle.loads(pickle.dumps(result)).message == result.message

    with pytest.warns(ConvergenceWarning, match="max_iterations of"):
        longer = valley(max_iterations=len(result.history) + 200)
    assert longer.distance < result.distance
