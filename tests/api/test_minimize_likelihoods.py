"""`minimize` on likelihoods, which are undefined beside their minimum."""

import warnings

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import ConvergenceWarning, minimize, nearest_correlation
from tests.conic import lags
from tests.support import assert_valid, load, random_factor, random_target


def by_slogdet(s):
    return lambda x: anp.linalg.slogdet(x)[1] + anp.trace(anp.linalg.solve(x, s))


def by_cholesky(s):
    def cost(x):
        root = anp.linalg.cholesky(x)
        return 2 * anp.sum(anp.log(anp.diag(root))) + anp.sum(anp.linalg.inv(x) * s)

    return cost


def by_eigh(s):
    def cost(x):
        values, vectors = anp.linalg.eigh(x)
        return anp.sum(anp.log(values) + anp.sum(vectors * (s @ vectors), 0) / values)

    return cost


FORMS = pytest.mark.parametrize("form", [by_slogdet, by_cholesky, by_eigh])


def scores(n, correlation):
    """Return the second moments of a sample whose variances are not quite 1."""
    rng = np.random.default_rng(n)
    root = np.linalg.cholesky(correlation ** lags(n))
    spread = 0.1 * (1 - correlation) + 1e-3
    deviations = rng.uniform(1 - spread, 1 + spread, n)
    sample = np.corrcoef(root @ rng.normal(size=(n, 5 * n + 20)))
    return sample * np.outer(deviations, deviations)


def fisher_scoring(s):
    x = s / np.sqrt(np.outer(s.diagonal(), s.diagonal()))
    change = np.inf
    for _ in range(500):
        x, before = s + (x * np.linalg.solve(x * x, 1 - s.diagonal())) @ x, x
        # The steps shrink until they are rounding, whose size differs by processor.
        change, last = np.abs(x - before).max(), change
        if last <= change < 1e-10:
            return x
    raise AssertionError("Fisher scoring did not converge")


@FORMS
@pytest.mark.parametrize("correlation", [0.8, 0.999, 0.9999])
@pytest.mark.parametrize("n, seeds", [(3, 10), (12, 10), (50, 4), (150, 1)])
def test_likelihoods_match_fisher_scoring(form, correlation, n, seeds):
    s = scores(n, correlation)
    expected = fisher_scoring(s)
    for seed in range(seeds):
        minimum = minimize(form(s), n, seed=seed, search=False)
        assert_allclose(minimum.matrix, expected, rtol=0, atol=1e-7)
        assert minimum.cost == pytest.approx(form(s)(expected), rel=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_the_default_call_does_not_fall_into_a_singular_matrix(seed):
    s = 0.8 ** lags(50)
    assert_allclose(minimize(by_slogdet(s), 50, seed=seed).matrix, s, atol=1e-8)


@FORMS
def test_collinear_bonds(form):
    s = load("user-cases/collinear-bonds")
    assert minimize(form(s), len(s)).cost == pytest.approx(-239.333404, abs=1e-6)


@FORMS
@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_the_best_of_several_minima(form, seed):
    s = load("user-cases/several-minima")
    minimum = minimize(form(s), len(s), seed=seed)
    assert minimum.cost == pytest.approx(-3.79602, abs=1e-5)


def test_where_all_tries_agree_the_default_costs_at_most_five_descents():
    cost, calls = by_cholesky(scores(40, 0.8)), []

    def counted(x):
        calls[-1] += 1
        return cost(x)

    for search in (False, True):
        calls.append(0)
        minimize(counted, 40, search=search)
    assert calls[0] < calls[1] <= 5 * calls[0]


@pytest.mark.parametrize("weight", [1, 1e-2, 1e-4])
def test_a_distance_with_a_barrier_meets_its_optimality_condition(weight):
    target = random_target(np.random.default_rng(0), 12)
    minimum = minimize(
        lambda x: anp.sum((x - target) ** 2) - weight * anp.linalg.slogdet(x)[1],
        12,
        search=False,
    )
    slopes = 2 * (minimum.matrix - target) - weight * np.linalg.inv(minimum.matrix)
    assert_allclose(np.triu(slopes, 1), 0, atol=1e-5)


@pytest.mark.parametrize("floor", [1e-13, 1e-10, 1e-8, 1e-4])
@pytest.mark.parametrize("n", [3, 20])
def test_a_start_next_to_a_singular_matrix(n, floor):
    s, target = 0.8 ** lags(n), random_target(np.random.default_rng(2), n)
    start = nearest_correlation(target, min_eigenvalue=floor)
    minimum = minimize(by_slogdet(s), n, initial=start, search=False)
    assert_allclose(minimum.matrix, s, atol=1e-8)


@pytest.mark.parametrize("weight", [1e4, 1e8, 1e12])
def test_a_likelihood_with_one_heavy_penalty(weight):
    s = 0.8 ** lags(6)
    minimum = minimize(lambda x: by_slogdet(s)(x) + weight * (x[1, 2] - 0.8) ** 2, 6)
    assert_allclose(minimum.matrix, s, atol=1e-7)


def test_a_barrier_on_the_entries_lets_the_minimum_be_singular():
    target, walls = random_target(np.random.default_rng(0), 12), 0.09 + np.eye(12)
    minimum = minimize(
        lambda x: anp.sum((x - target) ** 2 - 0.01 * anp.log(walls - x**2)),
        12,
        search=False,
    )
    # The cost is convex, so the slopes less the multipliers must be semidefinite.
    matrix = minimum.matrix
    slopes = matrix - target + 0.01 * matrix / (walls - matrix**2)
    dual = np.linalg.eigvalsh(slopes - np.diag(np.sum(slopes * matrix, axis=1)))
    assert dual[0] > -1e-6 and dual[-1] > 0.01


@pytest.mark.parametrize("n", [2, 3, 4])
@FORMS
def test_a_likelihood_with_equal_eigenvalues_and_a_least_value_of_zero(form, n):
    s = 0.999 + 0.001 * np.eye(n)
    cost = form(s)
    for seed in range(10):
        minimum = minimize(lambda x: cost(x) - cost(s), n, seed=seed, search=False)
        assert_allclose(minimum.matrix, s, rtol=0, atol=1e-8)


@FORMS
@pytest.mark.parametrize("observations, rank", [(5, None), (10, None), (100, 3)])
def test_a_likelihood_without_a_minimum_is_not_converged(form, observations, rank):
    s = np.corrcoef(np.random.default_rng(0).normal(size=(10, observations)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        try:
            minimum = minimize(form(s), 10, rank, max_iterations=2000, search=False)
        except ValueError as error:
            # At a singular start, rounding decides whether the cost has a value.
            assert rank and "not finite at the start" in str(error)
            return
    assert not minimum.converged
    assert_valid(minimum.matrix, rank)


def test_an_error_of_the_caller_passes_through():
    def cost(x):
        if abs(x[0, 1] - 0.9) < 0.01:
            raise KeyError("mine")
        return (x[0, 1] - 0.9) ** 2

    with pytest.raises(KeyError, match="mine"):
        minimize(cost, 2)


@pytest.mark.parametrize("seed", range(3))
def test_a_linear_term_that_dwarfs_the_determinant(seed):
    factor = random_factor(np.random.default_rng(seed), 8, 3)
    truth = (1 - 1e-6) * factor @ factor.T + 1e-6 * np.eye(8)
    precision = np.linalg.inv(truth)
    minimum = minimize(
        lambda x: np.sum(precision * x) - np.linalg.slogdet(x)[1],
        8,
        gradient=lambda x: precision - np.linalg.inv(x),
        search=False,
    )
    # The entries of the precision are 1e6, so the sum has lost six digits.
    assert minimum.cost == pytest.approx(8 - np.linalg.slogdet(truth)[1], abs=1e-7)
