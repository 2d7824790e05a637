"""The methods under benchmarks/ are right, so that beating them means something."""

import contextlib
import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from benchmarks import geometries
from benchmarks.paper import rivals
from benchmarks.paper.comparison import Setting
from benchmarks.paper.profiles import draw, profile
from benchmarks.paper.race import NAMES, Trace, race
from pymanopt_cholesky import nearest_correlation, pca_start
from tests.support import PAPER_EXAMPLE, random_factor, random_target, standard

WEIGHTED = [rivals.majorization, rivals.parametrisation, rivals.constrained_solver]


def iterates(method, target, weights, rank, limit=20_000):
    factors = []

    def report(factor):
        factors.append(factor.copy())
        if len(factors) == limit:
            raise TimeoutError

    with contextlib.suppress(TimeoutError):
        method(target, weights, pca_start(target, rank), report)
    return factors


def truncate(matrix, rank):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors[:, -rank:] * values[-rank:]) @ vectors[:, -rank:].T


def sphere_gradient(target, weights, factor):
    gradient = (weights * (factor @ factor.T - target)) @ factor
    return gradient - np.sum(gradient * factor, axis=1, keepdims=True) * factor


@pytest.mark.parametrize("method", [*WEIGHTED, rivals.lagrange_multipliers])
def test_worked_example(method):
    factor = iterates(method, PAPER_EXAMPLE, None, 2)[-1]
    expected = [[1, -0.4068, -0.6277], [-0.4068, 1, -0.4559], [-0.6277, -0.4559, 1]]
    np.testing.assert_allclose(factor @ factor.T, expected, rtol=0, atol=1e-4)


@pytest.mark.parametrize("method", [*WEIGHTED, rivals.lagrange_multipliers])
def test_ends_at_a_point_that_passes_the_lagrange_test(method):
    target = standard(15)
    factor = iterates(method, target, None, 3)[-1]
    matrix = factor @ factor.T
    shifted = target + np.diag(np.diag((matrix - target) @ matrix))
    # Line searches on costs alone resolve the square root of the rounding error.
    np.testing.assert_allclose(matrix, truncate(shifted, 3), rtol=0, atol=1e-6)
    np.testing.assert_allclose(np.diag(matrix), 1, rtol=0, atol=1e-6)


@pytest.mark.parametrize("method", WEIGHTED)
def test_stationary_under_entry_weights(method):
    rng = np.random.default_rng(0)
    target, weights = random_target(rng, 7), 1 + random_target(rng, 7)
    factor = iterates(method, target, weights, 3)[-1]
    assert np.abs(sphere_gradient(target, weights, factor)).max() < 1e-6


def test_majorization_never_goes_uphill():
    target, weights, _ = Setting(15, 3, trigger_swap=True).problem(0)
    factors = iterates(rivals.majorization, target, weights, 3, limit=100)
    costs = [np.sum(weights * (y @ y.T - target) ** 2) for y in factors]
    assert np.all(np.diff(costs) < 0)


@pytest.mark.parametrize("rank", [2, 3, 5])
def test_angles_round_trip_and_their_gradient(rank):
    rng = np.random.default_rng(0)
    target, weights = random_target(rng, 6), 1 + random_target(rng, 6)
    factor = random_factor(rng, 6, rank)
    angles = rivals.angles_of(factor)
    _, gradient, rebuilt = rivals.cost_of_angles(target, weights, angles)
    differences = approx_fprime(
        angles.ravel(),
        lambda flat: rivals.cost_of_angles(target, weights, flat.reshape(6, -1))[0],
    )
    np.testing.assert_allclose(rebuilt, factor, rtol=0, atol=1e-14)
    np.testing.assert_allclose(gradient, differences, rtol=0, atol=1e-6)


def test_projections_end_feasible_but_not_stationary_as_the_paper_says():
    target = standard(15)
    factors = iterates(rivals.alternating_projections, target, None, 3)
    first, last = factors[0], factors[-1]
    np.testing.assert_allclose(first @ first.T, truncate(target, 3), atol=1e-12)
    np.testing.assert_allclose(np.linalg.norm(last, axis=1), 1, rtol=0, atol=1e-9)
    assert np.abs(sphere_gradient(target, 1, last)).max() > 1e-3


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"Projections"}))
def test_race_scores_the_worked_example(name):
    trace = race(name, PAPER_EXAMPLE, None, pca_start(PAPER_EXAMPLE, 2))
    misses = np.array([-0.4068, -0.6277, -0.4559]) - [-0.1980, -0.3827, -0.2416]
    assert trace.cost_at(math.inf) == pytest.approx(misses @ misses / 2, abs=5e-5)
    assert trace.cost_at(0) > trace.cost_at(math.inf)


def test_race_stops_at_its_limit():
    assert len(race("Majorization", *Setting(15, 3).problem(0), steps=4).costs) == 5


def test_default_is_scored_on_the_factor_it_held_at_each_allowance(monkeypatch):
    ticks = itertools.count()
    clock = SimpleNamespace(perf_counter=lambda: float(next(ticks)))
    monkeypatch.setattr("benchmarks.paper.race.time", clock)
    target, _, start = Setting(15, 3).problem(0)
    trace = race("Our default", target, None, start, allowances=[2.5, math.inf])
    history = nearest_correlation(target, rank=3, initial=start).history
    assert history[-1].cost < 0.999 * history[1].cost
    # The history's early costs may have been computed in single precision.
    assert trace.cost_at(2.5) == pytest.approx(history[1].cost, rel=1e-4)
    assert trace.cost_at(math.inf) == pytest.approx(history[-1].cost, rel=1e-9)


def test_trigger_swap_weights():
    weights = Setting(5, 3, trigger_swap=True).problem(0)[1]
    assert weights.tolist() == [[1] * 5] * 3 + [[1, 1, 1, 0, 0]] * 2


def test_trace_gives_no_credit_for_late_steps():
    trace = Trace(np.array([0.0, 1, 3]), np.array([9.0, 5, 2]))
    assert [trace.cost_at(seconds) for seconds in (0.5, 1, 2.9, 4)] == [9, 5, 5, 2]
    assert [trace.time_to(cost) for cost in (5, 4, 1)] == [1, 3, math.inf]


def test_profile_by_hand(tmp_path):
    costs = np.array([[1.0, 2], [3, 3], [6, 4], [1, 5]])
    shares = profile(costs, np.array([0, 0.5, 1]))
    assert shares.tolist() == [[0.75, 0.5], [1, 0.5], [1, 0.75]]
    draw([{"title": costs}], ("a", "b"), tmp_path / "profiles.png")
    assert (tmp_path / "profiles.png").read_bytes().startswith(b"\x89PNG")


def test_geometries_agree_except_stiefel_which_gives_the_truncated_spectrum():
    target = standard(20)
    for geometry in geometries.geometries(target, 3):
        point = geometries.solve(geometry).point
        factor = geometry.factor_of(point)
        matrix = factor @ factor.T
        shifts = np.diag((matrix - target) @ matrix) * (geometry.name != "Stiefel")
        expected = truncate(target + np.diag(shifts), 3)
        np.testing.assert_allclose(matrix, expected, rtol=0, atol=1e-5)

        values = geometries.spectrum(geometry)
        rotations = 3 if geometry.name in ("Oblique", "Stiefel") else 0
        assert len(values) == geometry.manifold.dim
        assert np.sum(values < 1e-11) == rotations
