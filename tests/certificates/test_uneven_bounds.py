"""Bounds under entry weights are proofs: brute force never gets below them."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import workloads
from pymanopt_cholesky import certify, nearest_correlation, random_rate_correlation
from pymanopt_cholesky.certificates.minorant import minorant_at
from pymanopt_cholesky.certificates.relaxations import relaxations
from pymanopt_cholesky.problem.norms.weights import EntryNorm
from pymanopt_cholesky.problem.problem import Problem
from pymanopt_cholesky.problem.solution import Solution
from pymanopt_cholesky.problem.targets.base import DenseTarget
from tests.support import load, random_factor, random_target, standard, symmetric

seeds = st.integers(0, 10**6)
kinds = st.sampled_from(["one gap", "gaps", "overlaps", "mild", "wide", "tiers"])


def uneven_weights(rng, n, kind):
    draws, seen = symmetric(rng.random((n, n))), 1.0 * (rng.random((40, n)) < 0.7)
    weights = {
        "one gap": np.outer(1 + draws[0], 1 + draws[0]),
        "gaps": 1.0 * (draws > 0.15),
        "overlaps": seen.T @ seen,
        "mild": 1 + draws,
        "wide": 10 ** (12 * draws - 6),
        "tiers": np.where(draws < 0.2, 1e4, 1.0),
    }[kind]
    if kind == "one gap":
        weights[0, 1] = weights[1, 0] = 0
    return weights * (1 - np.eye(n))


def least_of(factors, target, weights):
    residuals = factors @ factors.transpose(0, 2, 1) - target
    distances = np.sqrt(np.sum(weights * residuals**2, axis=(1, 2)))
    return factors[distances.argmin()], distances.min()


@given(seeds, kinds)
def test_no_matrix_of_rank_one_is_below_a_bound(seed, kind):
    rng = np.random.default_rng(seed)
    factor, weights = random_factor(rng, 12, 2), uneven_weights(rng, 12, kind)
    target = workloads.noisy(factor @ factor.T, rng.random(), rng)
    signs = np.array(list(itertools.product([1.0], *[(1, -1)] * 11)))[:, :, None]
    best, least = least_of(signs, target, weights)
    for examined in (best, signs[rng.integers(len(signs))]):
        assert certify(target, examined, weights=weights).lower_bound <= least * (
            1 + 1e-12
        )


@given(seeds, kinds)
def test_no_matrix_on_a_grid_of_rank_two_is_below_a_bound(seed, kind):
    rng = np.random.default_rng(seed)
    target, weights = random_target(rng, 4), uneven_weights(rng, 4, kind)
    grid = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    angles = np.array(list(itertools.product([0.0], grid[:13], grid, grid)))
    factors = np.stack([np.cos(angles), np.sin(angles)], axis=2)
    best, least = least_of(factors, target, weights)
    assert certify(target, best, weights=weights).lower_bound <= least * (1 + 1e-12)


@given(seeds, kinds, st.integers(1, 4))
def test_each_relaxation_is_below_the_cost_everywhere(seed, kind, rank):
    rng = np.random.default_rng(seed)
    target, weights = standard(15), uneven_weights(rng, 15, kind)
    factor = random_factor(rng, 15, rank)
    others = [factor, np.ones((15, 1)), np.eye(rank)[rng.integers(rank, size=15)]]
    others += [random_factor(rng, 15, rank) for _ in range(10)]
    for relaxed, constant in relaxations(target, weights, factor):
        for matrix in (other @ other.T for other in others):
            cost = np.sum(weights * (matrix - target) ** 2) / 4
            assert relaxed.unit * relaxed.cost_of(matrix) + constant <= cost


@given(seeds, st.floats(0.01, 1.5))
def test_the_minorant_holds_when_a_gaps_two_rows_part_in_a_new_direction(seed, angle):
    rng = np.random.default_rng(seed)
    factor, norm = (
        random_factor(rng, 80, 2),
        EntryNorm(uneven_weights(rng, 80, "one gap")),
    )
    factor[1] = factor[0]
    problem = Problem(DenseTarget(np.eye(80)), norm, max_rank=2)
    lower = minorant_at(problem, Solution(factor, 0.0))
    moved = np.pad(factor, ((0, 0), (0, 1)))
    moved[:2] *= np.cos(angle)
    moved[:2, 2] = np.sin(angle), -np.sin(angle)
    difference = moved @ moved.T - factor @ factor.T
    assert 0 < lower.squared(difference) <= norm.squared(difference)


def with_gaps(target, count):
    rng, target = np.random.default_rng(0), target.copy()
    for row, column in (
        rng.choice(len(target), 2, replace=False) for _ in range(count)
    ):
        target[row, column] = target[column, row] = np.nan
    return target


def test_a_few_gaps_need_not_cost_the_proof():
    result = nearest_correlation(
        with_gaps(random_rate_correlation(300, seed=1), 3), 3, missing="ignore"
    )
    assert result.certificate.is_global


@pytest.mark.parametrize("search", [{"search": False}, {"hops": 1}])
def test_ten_gaps_keep_99_percent_of_the_bound(search):
    target = with_gaps(load("market/sp452"), 10)
    result = nearest_correlation(target, 10, missing="ignore", **search)
    assert 0.99 * 98.37 < result.certificate.lower_bound < result.distance


@pytest.mark.parametrize("make", [workloads.wide, workloads.holes, workloads.desks])
def test_the_bound_is_at_least_the_optimum_without_a_rank_limit(make):
    target, options = make(standard(30), 0)
    free = nearest_correlation(target, **options)
    result = nearest_correlation(target, 7, search=False, **options)
    assert (
        (1 - 1e-6) * free.distance < result.certificate.lower_bound <= result.distance
    )


def test_counts_of_shared_observations_keep_most_of_the_bound():
    target, options = workloads.ragged(load("market/sp452")[:100, :100], 0)
    result = nearest_correlation(target, 3, search=False, **options)
    assert 0.9 * result.distance < result.certificate.lower_bound < result.distance
