"""Linear limits, against known answers, closed forms, enumeration and cvxpy."""

import itertools
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

from benchmarks.speed.common import peak
from benchmarks.workloads import average_of, mirrored, noisy
from pymanopt_cholesky import (
    ConvergenceWarning,
    Status,
    nearest_correlation,
    nearest_correlations,
    nearest_covariance,
    nearest_factor_model,
    rank_profile,
)
from tests import conic
from tests.support import assert_valid, load, standard

N = 8
INDEX = np.arange(N)
TARGET = noisy(standard(N), 0.4, np.random.default_rng(0))
SECTOR, OTHER = average_of(INDEX < 4), average_of((INDEX > 2) & (INDEX < 7))
PORTFOLIO, HEDGE = np.random.default_rng(1).normal(size=(2, N))
WEIGHTS = 1.0 + (INDEX[:, None] + INDEX) % 5


def entry(row, column, n=N):
    return np.outer(np.eye(n)[row], np.eye(n)[column])


def proven(target, options, **more):
    result = conic.solve(target, options, **more)
    conic.assert_within_limits(result.matrix, target, options)
    assert result.certificate.is_global and result.constraint_violation == 0
    return result


def assert_optimal(target, options, **more):
    result, least = (
        proven(target, options, **more),
        conic.least_distance(target, options),
    )
    # The conic solver is good to about eight digits.
    assert result.distance == pytest.approx(least, abs=1e-7)
    assert result.certificate.lower_bound <= least + 1e-7


def test_the_known_answers():
    target, index = load("market/sp452")[:30, :30], np.arange(30)
    average, spread = (
        (average_of(index < 10), 0.9, 0.9),
        np.where(index < 15, 1, -1) / 15,
    )
    mixed = {
        "linear": [average, (spread, None, 0.02)],
        "lower": 0.1,
        "min_eigenvalue": 0.01,
        "weights": 1 + (index[:, None] + index) % 5,
    }
    for options, distance in [
        ({"linear": [average]}, 6.84642406),
        ({"linear": [(spread, None, 0.01)]}, 0.67484188),
        (mixed, 14.7270622),
    ]:
        assert proven(target, options).distance == pytest.approx(distance, rel=1e-8)


MIXES = [
    *("", "floor", "metric", "weights", "bounds fixed", "tied bounds", "condition"),
    *("metric bounds", "gaps tied floor", "free", "free floor fixed weights"),
    "free tied condition gaps",
]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("features", MIXES)
def test_mixes_match_a_conic_solver(features, seed):
    assert_optimal(*conic.draw(seed + len(features), f"{features} linear"))


@pytest.mark.parametrize("method", ["dual-newton", "trust-regions", "newton"])
def test_named_methods_prove_the_same(method):
    limits = [(SECTOR, 0.8, None), (PORTFOLIO, None, 1.0)]
    assert_optimal(TARGET, {"linear": limits}, method=method)


def test_dual_newton_agrees_with_the_splitting_beyond_small_sizes():
    rng, index = np.random.default_rng(2), np.arange(70)
    target, weights = noisy(standard(70), 0.3, rng), rng.normal(size=(3, 70))
    limits = [(each, None, 10.0) for each in weights]
    limits += [(average_of(index % 3 == k), 0.7, 0.7 + k) for k in range(3)]
    result = proven(target, {"linear": [*limits, limits[0], (weights[1], 1, 20)]})
    split = proven(target, {"linear": limits, "lower": -0.999})
    assert result.distance == pytest.approx(split.distance, rel=1e-7)
    assert len(result.history) < 15


def test_very_many_limits_order_the_entries():
    pairs = [(a, b) for a in range(24) for b in range(a + 1, 23)]
    limits = [(entry(a, b, 24) - entry(a, b + 1, 24), 0, None) for a, b in pairs * 2]
    target = noisy(standard(24), 0.3, np.random.default_rng(0))
    plain, split = (proven(target, {"linear": limits, "lower": x}) for x in (-1, -0.9))
    assert plain.distance == pytest.approx(split.distance, rel=1e-7)


def test_every_way_to_write_a_limit_gives_one_answer():
    names, order = list("abcdefgh"), np.random.default_rng(0).permutation(N)
    target, whole = pd.DataFrame(TARGET, names, names), np.outer(PORTFOLIO, PORTFOLIO)
    expected = nearest_correlation(TARGET, linear=[(PORTFOLIO, None, 1)]).matrix
    assert PORTFOLIO @ expected @ PORTFOLIO == pytest.approx(1, abs=1e-10)
    for limit in [
        (list(PORTFOLIO), -np.inf, np.array(1.0)),
        (pd.Series(PORTFOLIO, names).iloc[order], None, 1),
        (pd.DataFrame(whole, names, names).iloc[order, ::-1], None, 1),
        (scipy.sparse.csr_matrix(whole), None, 1),
        (2 * np.triu(whole, 1), None, 1 - whole.trace()),
        (whole + 5 * np.eye(N), None, 1 + 5 * N),
        [-1e-30 * whole, -1e-30, None],
        (1e10 * PORTFOLIO, 0, 1e20),
    ]:
        found = nearest_correlation(target, linear=[limit]).matrix
        assert_allclose(found, expected, atol=1e-7)


def test_limits_that_cannot_bind_change_nothing():
    idle = [(SECTOR, None, None), (np.eye(N), N, N), (SECTOR, -1, 1), (0 * HEDGE, 0, 0)]
    plain = nearest_correlation(TARGET).matrix
    for limits in ([], idle):
        assert np.array_equal(nearest_correlation(TARGET, linear=limits).matrix, plain)
    value = np.sum(SECTOR * standard(N))
    valid = nearest_correlation(standard(N), linear=[(SECTOR, value, value)])
    assert np.array_equal(valid.matrix, standard(N))


def test_a_limit_links_blocks_that_would_be_solved_apart():
    result = nearest_correlation(np.eye(5), linear=[(entry(1, 3, 5), 0.5, None)])
    expected = np.eye(5) + (entry(1, 3, 5) + entry(3, 1, 5)) / 2
    assert_allclose(result.matrix, expected, atol=1e-10)


@pytest.mark.parametrize("more", [{}, {"weights": WEIGHTS}])
def test_dependent_limits_are_met(more):
    limits = [(SECTOR, 0.3, 0.3), (3 * SECTOR, 0.9, 0.9), (SECTOR, None, 0.5)]
    limits += [(1.0 * (INDEX < 4), 7.6, 7.6), (OTHER, 0.1, 0.1)]
    assert_optimal(TARGET, {"linear": [*limits, (SECTOR - OTHER, 0.2, 1)], **more})


@pytest.mark.parametrize(
    "more", [{}, {"method": "trust-regions"}, {"variances": "free"}]
)
def test_a_portfolio_without_variance_is_a_null_vector(more):
    options = {"linear": [(PORTFOLIO, None, 0)], **more}
    matrix = proven(TARGET, options).matrix
    # The limit's own tolerance would allow 1e-5; the solver's entries have 7 digits.
    assert_allclose(matrix @ PORTFOLIO, 0, atol=1e-7)


@pytest.mark.parametrize("ends, value", [((1, None), 1), ((None, -1 / 3), -1 / 3)])
def test_an_average_can_lie_at_an_end_of_its_range(ends, value):
    options = {"linear": [(SECTOR, *ends)], "weights": WEIGHTS}
    matrix = proven(TARGET, options).matrix
    assert_allclose(matrix[:4, :4].sum(axis=0), 1 + 3 * value, atol=1e-7)


def test_limits_may_leave_no_interior_only_together():
    proven(
        TARGET, {"linear": [(SECTOR + OTHER, 1.5, None), (SECTOR - OTHER, 0.5, None)]}
    )


CHAIN = [(entry(0, 1), 0.9, None), (HEDGE, None, 50), (entry(1, 2), 0.9, None)]


@pytest.mark.parametrize(
    "more", [{}, {"weights": WEIGHTS}, {"rank": 3}, {"rank": 1}, {"upper": 0.95}]
)
@pytest.mark.parametrize(
    "limits, names",
    [
        ([(HEDGE, None, 50), (SECTOR, 1.01, None)], r"linear\[1\] is infeasible"),
        (
            [(SECTOR, 0.6, None), (2 * SECTOR, None, 1.2 - 1e-7)],
            r"linear\[0\], linear\[1\]",
        ),
        ([(SECTOR, None, 0.9), (PORTFOLIO, None, -0.01)], r"meets linear\[1\]"),
        ([*CHAIN, (entry(0, 2), None, 0)], r"linear\[0\], linear\[2\], linear\[3\]"),
    ],
)
def test_infeasible_limits_are_named(limits, names, more):
    with pytest.raises(ValueError, match=names) as caught:
        nearest_correlation(TARGET, linear=limits, **more)
    assert "infeasible" in str(caught.value)


def test_infeasibility_names_the_other_limits_too():
    with pytest.raises(ValueError, match=r"linear\[0\] together with .* \(0, 1\)"):
        nearest_correlation(TARGET, linear=[(SECTOR, 0.6, None)], upper=0.5)
    with pytest.raises(ValueError, match=r"min_eigenvalue 0.5 meets linear\[0\]"):
        limit = PORTFOLIO, None, 0.4 * PORTFOLIO @ PORTFOLIO
        nearest_correlation(TARGET, linear=[limit], min_eigenvalue=0.5)
    with pytest.raises(
        ValueError, match=r"covariance matrix meets linear\[0\], linear"
    ):
        limits = [(PORTFOLIO, None, 1), (HEDGE, None, 1), (PORTFOLIO + HEDGE, 5, None)]
        nearest_covariance(TARGET, variances="free", linear=limits)


def test_an_unfinished_run_reports_the_violation_in_the_users_units():
    with pytest.warns(ConvergenceWarning):
        result = nearest_correlation(
            TARGET, linear=[(100 * PORTFOLIO, None, 100)], max_iterations=1
        )
    missed = 1e4 * PORTFOLIO @ result.matrix @ PORTFOLIO - 100
    assert result.constraint_violation == pytest.approx(missed)
    assert_valid(result.matrix)
    assert not result.certificate.is_global


@pytest.mark.parametrize("more", [{}, {"weights": WEIGHTS, "lower": -0.5}])
def test_a_rank_limit_that_does_not_bind_gives_the_convex_answer(more):
    options = {"linear": [(SECTOR, 0.9, 0.9), (PORTFOLIO, None, 0.5)], **more}
    convex = proven(TARGET, options)
    limited = proven(TARGET, options, rank=convex.factor.shape[1])
    assert limited.distance == pytest.approx(convex.distance, rel=1e-7)


def test_at_rank_two_the_answer_is_the_best_on_a_grid_of_angles():
    target, limit = TARGET[:3, :3], (np.array([1.0, 2, -1]), None, 1.5)
    result = nearest_correlation(target, 2, linear=[limit])
    a, b = np.meshgrid(*2 * [np.linspace(-np.pi, np.pi, 1001)])
    x01, x02, x12 = np.cos(a), np.cos(b), np.cos(a - b)
    squares = (x01 - target[0, 1]) ** 2 + (x02 - target[0, 2]) ** 2
    squares += (x12 - target[1, 2]) ** 2
    best = np.sqrt(2 * squares[6 + 4 * x01 - 2 * x02 - 4 * x12 <= 1.5].min())
    conic.assert_within_limits(result.matrix, target, {"linear": [limit]})
    assert result.certificate.lower_bound <= result.distance <= best
    assert best < result.distance + 0.01


@pytest.mark.parametrize("more", [{}, {"tied": 1 * (conic.lags(N) == 6)}])
def test_rank_one_matches_enumeration(more):
    limits = [(np.ones(N), 0, 0), (PORTFOLIO, None, 2.0)]
    best = np.inf
    for signs in map(np.array, itertools.product([1, -1], repeat=N)):
        is_tied = not more or signs[0] * signs[6] == signs[1] * signs[7]
        if is_tied and not signs.sum() and (PORTFOLIO @ signs) ** 2 <= 2:
            best = min(best, np.linalg.norm(np.outer(signs, signs) - TARGET))
    result = proven(TARGET, {"linear": limits, **more}, rank=1)
    assert result.distance == pytest.approx(best)


def test_rank_one_flips_its_way_into_the_limits_or_says_that_none_can():
    options = {
        "linear": [(np.ones(60), None, 0), (average_of(np.arange(60) < 20), None, 0.5)]
    }
    result = conic.solve(standard(60), options, rank=1, hops=2)
    conic.assert_within_limits(result.matrix, standard(60), options)
    with pytest.warns(ConvergenceWarning, match="rank 1"):
        result = nearest_correlation(TARGET, 1, linear=[(SECTOR, 0.5, 0.6)])
    assert result.status is Status.RANK_INFEASIBLE
    assert result.constraint_violation == pytest.approx(0.4)


@pytest.mark.parametrize("ends", [(0.45, 0.45), (None, 0.45), (None, 0.9)])
def test_gaps_get_the_greatest_determinant_within_the_limits(ends):
    target = 0.6 * standard(N) + 0.4 * np.eye(N)
    target[mirrored(np.random.default_rng(0).random((N, N)) < 0.5)] = np.nan
    options = {"linear": [(OTHER, *ends), (HEDGE, None, 4.0)], "missing": "ignore"}
    result = proven(target, options)
    assert result.distance < 1e-9
    assert_allclose(
        result.matrix, conic.greatest_determinant(target, options), atol=1e-4
    )


def test_known_entries_of_weight_zero_move_no_more_than_a_limit_needs():
    weights = 1.0 * (SECTOR == 0)
    target = 0.3 * standard(N) + 0.7 * np.eye(N)
    result = proven(target, {"linear": [(SECTOR, 0.5, None)], "weights": weights})
    shift = 0.5 - np.sum(SECTOR * target)
    assert_allclose(result.matrix, target + shift * (SECTOR > 0), atol=1e-6)


def test_with_fixed_variances_limits_are_on_the_correlations():
    deviations, limits = INDEX + 1.0, [(SECTOR, 0.9, None), (PORTFOLIO, None, 1)]
    expected = nearest_correlation(TARGET, linear=limits).matrix
    covariance = np.pad(TARGET * np.outer(deviations, deviations), (0, 1))
    padded = [(np.pad(a, (0, 1), constant_values=7), *ends) for a, *ends in limits]
    found = nearest_covariance(covariance, linear=padded).matrix[:N, :N]
    assert_allclose(found / np.outer(deviations, deviations), expected, atol=1e-8)


@pytest.mark.parametrize("rank", [None, 2])
def test_with_free_variances_a_limit_counts_the_diagonal(rank):
    target = np.diag([4e6, 3e6, 5e5])
    limits = [(np.eye(3), None, 5e6)]
    result = nearest_covariance(target, rank, variances="free", linear=limits)
    assert_allclose(result.matrix, np.diag([3e6, 2e6, 0]), atol=1e-2)


def test_the_functions_that_pass_options_on_take_them():
    limits = [(SECTOR, 0.9, 0.9)]
    with ThreadPoolExecutor(1) as pool:
        results = nearest_correlations(iter([TARGET]), linear=limits, executor=pool)
    results += rank_profile(TARGET, [2, 3], linear=limits, search=False).results
    for result in results:
        conic.assert_within_limits(result.matrix, TARGET, {"linear": limits})
    with pytest.raises(TypeError, match="linear"):
        nearest_factor_model(TARGET, 1, linear=limits)


@pytest.mark.parametrize("decimals", [2, 5])
@pytest.mark.parametrize(
    "options",
    [
        {"linear": [(SECTOR, 0.9, 0.9), (PORTFOLIO, None, 1)]},
        {"linear": [(SECTOR, 1, 1), (HEDGE, None, 1)]},
        {"linear": [(PORTFOLIO, None, 2)], "variances": "free", "min_eigenvalue": 0.1},
    ],
)
def test_rounding_keeps_the_limits_even_after_a_pickle(options, decimals):
    result = conic.solve(TARGET, options)
    for each in (result, pickle.loads(pickle.dumps(result))):
        rounded = each.rounded(decimals)
        conic.assert_within_limits(rounded, TARGET, options)
        assert np.array_equal(mirrored(rounded), mirrored(rounded.round(decimals)))
        assert_allclose(rounded, result.matrix, atol=10 * 10.0**-decimals)


def test_an_equality_off_the_grid_costs_one_entry_its_round_digits():
    options = {"linear": [(PORTFOLIO, 1, 1)]}
    with pytest.warns(UserWarning, match="1 of the entries.* a linear limit"):
        rounded = conic.solve(TARGET, options).rounded(3)
    conic.assert_within_limits(rounded, TARGET, options)


@pytest.mark.parametrize(
    "linear, error, words",
    [
        (SECTOR, TypeError, "linear must be a list"),
        ((SECTOR, 0, 1), TypeError, "even one limit goes in a list"),
        ([(SECTOR, 0)], TypeError, r"linear\[0\] must be \(A, lowest, highest\)"),
        ([(SECTOR, "0", 1)], TypeError, r"lowest value of linear\[0\]"),
        ([(SECTOR, 0, np.nan)], ValueError, r"highest value of linear\[0\]"),
        ([(SECTOR, 0, 1), (SECTOR, 1, 0)], ValueError, r"linear\[1\] is infeasible"),
        ([(np.eye(N), None, 1)], ValueError, "the value is 8"),
        ([(np.ones(3), 0, 1)], ValueError, r"found shape \(3,\)"),
        ([(np.full(N, np.nan), 0, 1)], ValueError, "finite coefficients.* at 0"),
        ([(1j * SECTOR, 0, 1)], TypeError, "complex"),
    ],
)
def test_bad_input_is_named(linear, error, words):
    with pytest.raises(error, match=words):
        nearest_correlation(TARGET, linear=linear)


@pytest.mark.parametrize("large", [1, 1e2, 1e6])
def test_a_limit_on_small_variances_is_met_or_reported(large):
    deviations = np.where(INDEX < 4, large, 1e-2)
    target, weights = standard(N) * np.outer(deviations, deviations), 1.0 * (INDEX >= 4)
    cap = weights @ target @ weights / 2
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = nearest_covariance(
            target, variances="free", linear=[(weights, None, cap)]
        )
    miss = weights @ result.matrix @ weights - cap
    assert result.converged == (not caught)
    if result.converged:
        assert miss <= 2e-6 * cap
    else:
        assert large == 1e6 and not result.certificate.is_global
        assert result.constraint_violation == pytest.approx(miss)


def test_one_descent_parts_variables_that_coincide():
    target = np.kron(np.eye(2), np.ones((4, 4)))
    result = nearest_correlation(target, 5, linear=[(SECTOR, 0.5, 0.5)], search=False)
    # Twelve entries fall by a half each.
    assert result.distance == pytest.approx(3**0.5, abs=1e-8)


def test_an_empty_list_leaves_a_sparse_target_unformed():
    target = scipy.sparse.eye_array(3000, format="csr")
    options = {"linear": [], "max_iterations": 2}
    with pytest.warns(ConvergenceWarning):
        size, _ = peak(lambda: nearest_correlation(target, 2, **options))
    assert size < 4 * 3000**2
