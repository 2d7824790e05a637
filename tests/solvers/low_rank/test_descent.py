"""One descent: uneven weights, spare rank, and few unknowns."""

import numpy as np
import pytest

from benchmarks import workloads
from pymanopt_cholesky import (
    correlation_of,
    nearest_correlation,
    random_rate_correlation,
)
from tests.support import (
    assert_stationary,
    assert_valid,
    distance,
    random_factor,
    sparse_weights,
)

UNEVEN = [
    workloads.trigger,
    workloads.nearby,
    workloads.ragged,
    workloads.holes,
    workloads.tiers,
    workloads.wide,
]


def descend(make, n, rank):
    """Return the result, and the target and weights that its distance is from."""
    target, options = make(random_rate_correlation(n, seed=1), 0)
    result = nearest_correlation(target, rank, search=False, **options)
    weights = np.where(np.isnan(target), 0, options.get("weights", 1.0))
    return result, np.nan_to_num(target), weights * (1 - np.eye(n))


@pytest.mark.parametrize("make", UNEVEN)
@pytest.mark.parametrize("n", [30, 80])
def test_every_workload_ends_at_a_stationary_point(make, n):
    result, target, weights = descend(make, n, 3)
    assert_valid(result.matrix, 3)
    assert_stationary(result, target, {"weights": weights})
    truth = distance(result.matrix, target, weights=weights)
    assert result.distance == pytest.approx(truth, rel=1e-10)


@pytest.mark.parametrize("make", [workloads.tiers, workloads.wide])
@pytest.mark.parametrize("n", [40, 140])
def test_no_row_has_a_better_place_anywhere_on_its_circle(make, n):
    result, target, weights = descend(make, n, 2)
    angles = np.linspace(0, 2 * np.pi, 720)
    entries = np.stack([np.cos(angles), np.sin(angles)], axis=1) @ result.factor.T
    elsewhere = entries**2 @ weights - 2 * entries @ (weights * target)
    own = np.sum(weights * result.matrix * (result.matrix - 2 * target), axis=0)
    assert np.all(own <= elsewhere.min(axis=0) + 1e-7 * result.distance**2)


@pytest.mark.parametrize("n, best", [(120, 0.2716879), (500, 0.2813957)])
def test_one_descent_finds_the_best_trigger_swap(n, best):
    result, _, _ = descend(workloads.trigger, n, 3)
    assert result.distance == pytest.approx(best, abs=1e-7)


def test_a_trigger_swap_fits_exactly_from_rank_four():
    result, _, _ = descend(workloads.trigger, 200, 5)
    assert result.distance < 1e-10
    assert result.certificate.is_global


@pytest.mark.parametrize("pattern", ["band", "scattered", "three rows"])
def test_listed_or_trimmed_weights_recover_a_planted_factor(pattern):
    rng = np.random.default_rng(0)
    weights, planted = sparse_weights(rng, 600, pattern), random_factor(rng, 600, 2)
    start = planted + 0.05 * rng.normal(size=planted.shape)
    start /= np.linalg.norm(start, axis=1, keepdims=True)
    # What has no weight must play no part.
    target = np.where(weights + np.eye(600) > 0, planted @ planted.T, 0.3)
    result = nearest_correlation(target, 2, weights=weights, initial=start)
    assert result.distance < 1e-10


def test_a_rank_above_the_number_of_factors_ends_at_a_stationary_point():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(100, 3)) @ rng.normal(size=(3, 1000))
    data += rng.normal(size=data.shape)
    result = nearest_correlation(correlation_of(data), 6, search=False)
    assert_stationary(result, np.corrcoef(data.T), {})
