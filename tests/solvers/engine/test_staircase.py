"""The rank grows until the proof holds, and sweeps agree with L-BFGS."""

import numpy as np
import pytest

from pymanopt_cholesky.linalg.graphs import colours
from pymanopt_cholesky.objectives.linear import LinearCost
from pymanopt_cholesky.solvers.engine.descent import descend
from pymanopt_cholesky.solvers.engine.progress import Goal
from pymanopt_cholesky.solvers.engine.staircase import Linearisation, staircase
from pymanopt_cholesky.solvers.engine.sweeps import Sweeps
from pymanopt_cholesky.solvers.monitor import Monitor
from tests.graphs import cycle, random_graph
from tests.support import random_factor


def climb(slopes, start, relative=1e-8):
    cost, monitor = LinearCost(slopes), Monitor(None)
    return staircase(
        lambda point, accuracy: descend(
            cost, point, monitor, Goal(relative * accuracy)
        ),
        start,
        lambda _: Linearisation(slopes, 0.0, 1e-6),
        monitor,
        np.random.default_rng(0),
    ).solution


@pytest.mark.parametrize("columns", [1, 2, 9])
def test_it_leaves_a_stationary_point_by_new_or_unused_columns(columns):
    start = np.zeros((9, columns))
    start[:, 0] = (-1.0) ** np.arange(9)
    found, least = climb(cycle(9), start), -9 * np.cos(np.pi / 9)
    assert found.cost - 1e-6 <= found.bound <= least
    assert found.factor().shape[1] <= 9


def test_a_loose_descent_goes_on_as_far_as_the_proof_needs():
    rng = np.random.default_rng(0)
    found = climb(random_graph(rng, 60, 8), random_factor(rng, 60, 2), 1e-2)
    assert found.bound >= found.cost - 1e-6


def test_colours_hold_each_variable_once_and_no_two_neighbours():
    graph = random_graph(np.random.default_rng(0), 200, 4)
    sets = list(colours(graph))
    assert sorted(np.concatenate(sets)) == list(range(200))
    assert not any(graph[each][:, each].count_nonzero() for each in sets)


def test_sweeps_reach_the_last_digits_with_empty_and_tiny_rows():
    rng = np.random.default_rng(0)
    graph, sizes = random_graph(rng, 80, 3), np.where(np.arange(80) < 3, 1e-60, 1.0)
    cost = LinearCost(graph.multiply(np.outer(sizes, sizes)).tocsr())
    start = random_factor(rng, 80, 8)
    swept = descend(cost, start, Monitor(None), Goal(1e-18), Sweeps(cost))
    assert swept.converged
    assert swept.gradient_norm < 1e-7
    truth = descend(cost, start, Monitor(None), Goal())
    assert swept.cost == pytest.approx(truth.cost, rel=1e-11)
