"""What the search finds under uneven weights, and what it spends."""

import itertools

import numpy as np
import pytest

from benchmarks import workloads
from pymanopt_cholesky import nearest_correlation, random_rate_correlation
from pymanopt_cholesky.problem.solution import Solution
from pymanopt_cholesky.solvers.low_rank.search import Search
from pymanopt_cholesky.solvers.monitor import Monitor
from tests.support import load


def trials(result):
    return sum(iteration.stage == "search" for iteration in result.history)


def test_weight_on_nearby_tenors_reaches_the_best_known_distance():
    target, options = workloads.nearby(random_rate_correlation(120, seed=1), 0)
    result = nearest_correlation(target, 4, **options)
    assert result.distance == pytest.approx(0.8794362, abs=1e-7)


@pytest.mark.parametrize(
    "make, best",
    [(workloads.ragged, 63.511517), (workloads.tiers, 1323.2990)],
)
def test_best_known_distances_on_stocks(make, best):
    target, options = make(load("market/sp452"), 0)
    # The eighth trial is the first annealing.
    assert nearest_correlation(target, 10, hops=8, **options).distance <= best


def test_a_narrow_gap_gets_few_trials():
    result = nearest_correlation(load("market/sp452"), 30)
    assert result.certificate.lower_bound > (1 - 1e-4) * result.distance
    assert trials(result) <= 3


def spent(bound, costs):
    """Return the work of a search whose descents take 100 and end at these costs."""
    monitor, costs = Monitor(None), iter(costs)
    monitor.work = 90

    def local_solve(start, rival):
        monitor.work += 90
        return Solution(start, next(costs))

    search = Search(Solution(np.eye(2), 1.0, bound=bound), monitor, 1e6)
    search.run(itertools.repeat(np.eye(2)), local_solve, lambda _: False, None)
    return monitor.work - 90


def test_the_effort_follows_the_gap_and_the_minima_seen():
    same, varied = np.ones(999), 1 + np.arange(999) / 1000
    assert spent(1 - 1e-5, varied) == 100
    assert spent(1 - 1e-3, varied) == pytest.approx(2500, abs=100)
    assert spent(0.0, same) == 1500
    assert spent(0.0, varied) == 7000
