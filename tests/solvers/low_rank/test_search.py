"""What the search finds under uneven weights, and what it spends."""

import numpy as np
import pytest

from benchmarks import workloads
from pymanopt_cholesky import nearest_correlation, random_rate_correlation
from tests.support import load, random_target, standard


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
    assert nearest_correlation(target, 10, **options).distance <= best


def test_a_narrow_gap_gets_few_trials():
    result = nearest_correlation(load("market/sp452"), 30)
    assert result.certificate.lower_bound > (1 - 1e-4) * result.distance
    assert trials(result) <= 3


def test_the_search_goes_on_while_it_meets_new_minima():
    one, many = (
        nearest_correlation(target, 2)
        for target in (standard(60), random_target(np.random.default_rng(0), 60))
    )
    assert not many.certificate.is_global
    assert trials(one) < trials(many)
