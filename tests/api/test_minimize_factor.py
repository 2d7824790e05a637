"""`minimize` with ``argument="factor"``."""

import tracemalloc
from typing import get_args

import autograd.numpy as anp
import numpy as np
import pytest
from autograd import grad, hessian_vector_product
from numpy.testing import assert_allclose

import pymanopt_cholesky as pc
from benchmarks import factor_costs
from tests.support import random_factor, standard

TARGET = standard(12)


def distance(y):
    return anp.sum((y @ y.T - TARGET) ** 2)


def solve(cost, n=12, rank=3, **options):
    return pc.minimize(cost, n, rank, argument="factor", **options)


@pytest.fixture(scope="module")
def nearest():
    result = pc.nearest_correlation(TARGET, 3)
    assert result.certificate.is_global
    return result.matrix


@pytest.mark.parametrize("method", get_args(pc.ManifoldMethod))
@pytest.mark.parametrize("given", [0, 1, 2])
def test_every_method_finds_the_nearest_matrix(method, given, nearest):
    names = ("gradient", "hessian")[:given]
    derivatives = grad(distance), hessian_vector_product(distance)
    options = dict(zip(names, derivatives, strict=False))
    options |= {"initial": pc.pca_start(TARGET, 3), "search": False, "tolerance": 1e-8}
    minimum = solve(distance, method=method, **options)
    assert minimum.converged
    assert_allclose(minimum.matrix, nearest, atol=1e-5)


@pytest.mark.parametrize("scale, shift", [(1e-12, 0), (1e12, 0), (1, 1e6), (1, -5)])
def test_scaling_and_shifting_the_cost_changes_nothing(scale, shift, nearest):
    minimum = solve(lambda y: scale * distance(y) + shift)
    assert minimum.converged
    assert_allclose(minimum.matrix, nearest, atol=1e-8)


def test_a_minimum_of_zero_that_is_a_difference_of_large_terms():
    truth = random_factor(np.random.default_rng(0), 300, 4)
    constant = np.sum((truth.T @ truth) ** 2)

    def cost(y):
        return anp.sum((y.T @ y) ** 2) - 2 * anp.sum((truth.T @ y) ** 2) + constant

    minimum = solve(cost, 300, 4)
    assert minimum.converged
    assert_allclose(minimum.matrix, truth @ truth.T, atol=1e-8)


def test_a_step_to_where_the_cost_is_undefined_is_shortened():
    def cost(y):
        # Each variable is pulled towards the next, up to a barrier.
        neighbours = anp.sum(y[1:] * y[:-1], axis=1)
        return -anp.sum(neighbours + 0.01 * anp.log(0.9 - neighbours))

    start = np.eye(3)[np.arange(12) % 3]
    minimum = solve(cost, initial=start)
    assert minimum.converged
    assert_allclose(np.diag(minimum.matrix, 1), 0.89, atol=1e-8)


def test_the_functions_get_unit_rows_and_may_spoil_them_or_reuse_an_array(nearest):
    buffer = np.empty((12, 3))

    def gradient(y):
        assert_allclose(np.linalg.norm(y, axis=1), 1, rtol=1e-14)
        buffer[:] = 4 * (y @ y.T - TARGET) @ y
        y[:] = 0
        return buffer

    assert_allclose(solve(distance, gradient=gradient).matrix, nearest, atol=1e-8)


@pytest.mark.parametrize(
    "n, rank", [(1, 1), (2, 2), (6, 1), (15, 1), (6, 2), (6, None)]
)
def test_small_cases_reach_the_known_minimum(n, rank):
    minimum = solve(lambda y: anp.sum(anp.sum(y, axis=0) ** 2), n, rank)
    assert minimum.converged
    assert minimum.cost == pytest.approx(n % 2, abs=1e-15)
    assert solve(lambda y: 2.0, n, rank).cost == 2


@pytest.mark.parametrize("rank", [1, 2, 5])
@pytest.mark.parametrize(
    "cost",
    [
        lambda y: anp.sum(y),
        lambda y: 1e6 + distance(y) + 0.1 * y[0, 0],
        lambda y: anp.sum((y - 1) ** 2) * 1e-20,
    ],
)
def test_a_cost_that_changes_when_the_factor_turns_is_refused(cost, rank):
    with pytest.raises(ValueError, match="must depend on Y @ Y.T alone"):
        solve(cost, rank=rank)


def test_a_gradient_of_the_matrix_is_refused():
    with pytest.raises(ValueError, match=r"gradient must return shape \(12, 3\)"):
        solve(distance, gradient=lambda y: 2 * (y @ y.T - TARGET))


@pytest.mark.parametrize("method", ["auto", "trust-regions"])
def test_nothing_has_the_size_of_the_matrix(method):
    solve(distance, method=method, search=False)  # That makes the imports.
    n = 6000
    cost, gradient, rank = factor_costs.likelihood(n, 0)
    tracemalloc.start()
    try:
        minimum = solve(cost, n, rank, gradient=gradient, method=method, hops=7)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert minimum.converged
    assert peak < n * n  # That is an eighth of the matrix.


@pytest.mark.parametrize("seed", range(8))
def test_one_entry_at_rank_two(seed):
    minimum = solve(lambda y: (y[0] @ y[1] - 0.3) ** 2, 3, 2, seed=seed, search=False)
    assert minimum.converged
    assert minimum.matrix[0, 1] == pytest.approx(0.3, abs=1e-12)
