import itertools

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import costs
from pymanopt_cholesky import (
    ConvergenceWarning,
    Status,
    minimize,
    nearest_correlation,
    nearest_covariance,
    nearest_factor_model,
    shrink_correlation,
)
from pymanopt_cholesky.solvers.engine.named import OPTIMIZERS
from tests.support import (
    PAPER_EXAMPLE,
    assert_valid,
    random_factor,
    random_target,
    standard,
)

PAPER_ANSWER = [-0.4068, -0.6277, -0.4559]


def distance_to(target):
    return lambda matrix: anp.sum((matrix - target) ** 2)


def energy(matrix):
    return anp.sum((2 - 2 * matrix[np.triu_indices(len(matrix), 1)]) ** -0.5)


def assert_paper_answer(minimum):
    assert minimum.converged
    # The paper prints four decimals, of the target as of the answer.
    np.testing.assert_allclose(
        minimum.matrix[np.triu_indices(3, 1)], PAPER_ANSWER, rtol=0, atol=1e-4
    )


@pytest.mark.parametrize(
    "n, expected", [(4, 3.674234614), (6, 9.985281374), (12, 49.165253058)]
)
@pytest.mark.parametrize("seed", range(3))
def test_thomson_energies(n, expected, seed):
    minimum = minimize(energy, n, 3, seed=seed)
    assert minimum.converged
    assert minimum.cost == pytest.approx(expected, abs=1e-9)
    assert minimum.cost == energy(minimum.matrix)
    assert_valid(minimum.matrix, 3)


@pytest.mark.parametrize("method", OPTIMIZERS)
def test_every_method_finds_the_octahedron(method):
    minimum = minimize(energy, 6, 3, method=method)
    assert minimum.converged
    assert minimum.cost == pytest.approx(12 / np.sqrt(2) + 3 / 2, abs=1e-12)


@pytest.mark.parametrize("scale, shift", [(1e-30, 0), (1e30, 0), (1, 1e9), (1, -5)])
def test_scale_and_shift_of_the_cost_do_not_matter(scale, shift):
    cost = distance_to(standard(12))
    expected = minimize(cost, 12, 3).matrix
    minimum = minimize(lambda matrix: scale * cost(matrix) + shift, 12, 3)
    assert minimum.converged
    np.testing.assert_allclose(minimum.matrix, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("hessian", [None, lambda matrix, step: 2 * np.triu(step)])
def test_one_sided_derivatives_of_a_plain_numpy_cost(hessian):
    def cost(matrix):
        assert_valid(matrix, 2)
        return float(np.sum(np.triu(matrix - PAPER_EXAMPLE) ** 2))

    def gradient(matrix):
        assert_valid(matrix, 2)
        return 2 * np.triu(matrix - PAPER_EXAMPLE)

    assert_paper_answer(minimize(cost, 3, 2, gradient=gradient, hessian=hessian))


def test_functions_may_overwrite_their_argument_and_ignore_the_diagonal():
    def cost(matrix):
        np.fill_diagonal(matrix, -np.inf)
        return np.sum((2 - 2 * matrix) ** -0.5) / 2

    minimum = minimize(cost, 4, 3, gradient=lambda matrix: (2 - 2 * matrix) ** -1.5 / 2)
    assert minimum.cost == pytest.approx(6 / np.sqrt(8 / 3), abs=1e-12)


def test_likelihood_at_full_rank_recovers_the_matrix():
    truth = standard(6)

    def cost(matrix):
        return anp.linalg.slogdet(matrix)[1] + anp.trace(
            anp.linalg.solve(matrix, truth)
        )

    minimum = minimize(cost, 6, 100)
    assert minimum.converged
    assert minimum.factor.shape == (6, 6)
    np.testing.assert_allclose(minimum.matrix, truth, rtol=0, atol=1e-8)


def test_minimum_of_lower_rank_than_allowed():
    # Higham's example, whose nearest correlation matrix has rank 2.
    target = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])
    minimum = minimize(distance_to(target), 3, 3)
    assert minimum.converged
    assert np.sqrt(minimum.cost) == pytest.approx(0.527790464, abs=1e-9)


def test_exact_fit_with_equal_leading_rows():
    factor = random_factor(np.random.default_rng(0), 8, 3)
    factor[1:3] = factor[0]
    minimum = minimize(distance_to(factor @ factor.T), 8, 3)
    assert minimum.converged
    np.testing.assert_allclose(minimum.matrix, factor @ factor.T, rtol=0, atol=1e-8)


def test_nearly_parallel_variables_pass_the_lagrange_test():
    target, rank = standard(60), 10
    minimum = minimize(distance_to(target), 60, rank)
    multipliers = np.diag((minimum.matrix - target) @ minimum.matrix)
    values, vectors = np.linalg.eigh(target + np.diag(multipliers))
    leading = (vectors[:, -rank:] * values[-rank:]) @ vectors[:, -rank:].T
    assert minimum.converged
    np.testing.assert_allclose(minimum.matrix, leading, rtol=0, atol=1e-8)


@pytest.mark.parametrize("initial", [np.ones((3, 1)), [[1, 0]] * 3])
def test_leaves_a_stationary_start_that_is_no_minimum(initial):
    assert_paper_answer(minimize(distance_to(PAPER_EXAMPLE), 3, 2, initial=initial))


def test_earlier_result_is_kept():
    first = minimize(energy, 5, 3)
    second = minimize(energy, 5, 3, initial=first, max_time=0)
    assert second.converged
    np.testing.assert_allclose(second.matrix, first.matrix, rtol=0, atol=1e-14)


def test_initial_with_more_columns_than_rows():
    initial = random_factor(np.random.default_rng(0), 3, 5)
    minimum = minimize(distance_to(initial @ initial.T), 3, 5, initial=initial)
    assert minimum.factor.shape == (3, 3)
    assert minimum.cost < 1e-20


def test_constant_cost_is_already_least():
    minimum = minimize(lambda matrix: 3.0, 4, 2)
    assert (minimum.cost, minimum.converged) == (3.0, True)


def test_rank_one_is_exact_for_few_variables():
    cost = distance_to(random_target(np.random.default_rng(0), 8))
    signs = itertools.product([1, -1], repeat=8)
    assert minimize(cost, 8, 1).cost == min(cost(np.outer(s, s)) for s in signs)
    assert minimize(anp.sum, 1, 4).matrix.tolist() == [[1.0]]


def test_rank_one_finds_planted_signs():
    signs = np.random.default_rng(0).choice([-1, 1], 31)
    minimum = minimize(distance_to(0.5 * np.outer(signs, signs)), 31, 1)
    assert minimum.converged
    np.testing.assert_array_equal(minimum.matrix, np.outer(signs, signs))


def test_silent_repeatable_and_leaves_the_global_state(capsys):
    first, second = minimize(energy, 7, 3), minimize(energy, 7, 3)
    np.testing.assert_array_equal(first.factor, second.factor)
    assert np.random.random() == np.random.RandomState(0).random()
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("rank", [1, 3])
def test_out_of_time_warns_and_returns_a_valid_matrix(rank):
    with pytest.warns(ConvergenceWarning, match="max_time"):
        minimum = minimize(distance_to(standard(9)), 9, rank, max_time=0)
    assert not minimum.converged
    assert_valid(minimum.matrix, rank)


def test_wrong_gradient_is_not_called_converged():
    cost = distance_to(PAPER_EXAMPLE)
    with pytest.warns(ConvergenceWarning, match="derivatives match"):
        minimum = minimize(cost, 3, 2, gradient=lambda matrix: PAPER_EXAMPLE - matrix)
    assert not minimum.converged


def test_gradient_of_nans_is_reported():
    with pytest.warns(ConvergenceWarning, match="not finite"):
        minimize(anp.sum, 3, 2, gradient=lambda matrix: matrix * np.nan)


@pytest.mark.parametrize(
    "changes, error, words",
    [
        ({"rank": 0}, ValueError, "rank"),
        ({"n": 2.5}, TypeError, "n must"),
        ({"method": "dual-newton"}, ValueError, "method"),
        ({"tolerance": 0}, ValueError, "tolerance"),
        ({"max_time": -1}, ValueError, "max_time"),
        ({"initial": np.eye(3)}, ValueError, "at most 2 columns"),
        ({"initial": np.ones((3, 2))}, ValueError, "unit length"),
        ({"cost": None}, TypeError, "cost must be a function"),
        ({"cost": lambda matrix: matrix}, ValueError, "one number"),
        ({"cost": lambda matrix: np.nan}, ValueError, "not finite"),
        ({"cost": lambda matrix: float(matrix[0, 1])}, TypeError, "autograd.numpy"),
        ({"gradient": lambda matrix: matrix[0]}, ValueError, "gradient must return"),
    ],
)
def test_bad_arguments(changes, error, words):
    with pytest.raises(error, match=words):
        minimize(**{"cost": anp.sum, "n": 3, "rank": 2, **changes})


def test_the_matrix_does_not_follow_later_changes_to_the_factor():
    minimum = minimize(lambda x: x.sum(), 3, 2)
    minimum.factor[:] = 0
    np.testing.assert_allclose(minimum.matrix, 1.5 * np.eye(3) - 0.5, atol=1e-6)


@pytest.mark.parametrize("weight", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("n, rank", [(6, 6), (10, 3), (20, 4)])
def test_one_heavy_weight_ends_where_a_fixed_entry_does(weight, n, rank):
    target, weights = random_target(np.random.default_rng(n), n), np.ones((n, n))
    weights[0, 1] = weights[1, 0] = weight
    minimum = minimize(
        lambda x: np.sum(weights * (x - target) ** 2),
        n,
        rank,
        gradient=lambda x: 2 * weights * (x - target),
        search=False,
    )
    fixed = nearest_correlation(
        target, rank, fixed=weights > 1, initial=minimum, search=False
    )
    # A finite weight lets the entry give way, by about its inverse.
    assert minimum.cost == pytest.approx(fixed.distance**2, rel=1e-8 + 10 / weight)


def test_the_history_holds_the_descent_and_then_each_trial():
    seen = []
    minimum = minimize(energy, 8, 3, hops=4, callback=seen.append)
    stages = [each.stage for each in minimum.history]
    assert stages == ["descent"] * (len(stages) - 4) + ["search"] * 4
    assert minimum.history[0].cost > minimum.history[-1].cost
    assert minimum.history[-1].cost == pytest.approx(minimum.cost, rel=1e-12)
    assert set(minimum.history) <= set(seen)
    assert {each.stage for each in minimize(energy, 8, 3, search=False).history} == {
        "descent"
    }


@pytest.mark.parametrize("make", [costs.gaussian, costs.robust, costs.relative])
def test_the_history_falls_to_the_cost_of_the_answer(make):
    cost, gradient, rank = make(standard(15), 0)
    minimum = minimize(cost, 15, rank, gradient=gradient, search=False)
    values = np.array([each.cost for each in minimum.history])
    assert np.diff(values).max() <= 1e-12 * abs(values[0])
    assert values[-1] == pytest.approx(cost(minimum.matrix), rel=1e-7)


@pytest.mark.parametrize(
    "options, status",
    [
        ({"callback": lambda _: True}, Status.INTERRUPTED),
        ({"max_iterations": 2}, Status.ITERATION_LIMIT),
    ],
)
def test_a_run_can_be_stopped(options, status):
    with pytest.warns(ConvergenceWarning):
        minimum = minimize(energy, 8, 3, **options)
    assert minimum.status is status and len(minimum.history) <= 2
    assert minimum.cost == pytest.approx(energy(minimum.matrix))


def test_the_search_reaches_the_best_known_energy_where_one_descent_may_not():
    # Sixteen charges have a second minimum, at 92.920354.
    single = [minimize(energy, 16, 3, seed=k, search=False) for k in range(12)]
    worst = max(single, key=lambda each: each.cost)
    assert worst.cost == pytest.approx(92.920354, abs=1e-6)
    best = minimize(energy, 16, 3, initial=worst, hops=12)
    assert best.cost == pytest.approx(92.911655, abs=1e-6)


CALLS = {
    "minimize": lambda **x: minimize(distance_to(standard(8)), 8, 3, **x),
    "minimize, any rank": lambda **x: minimize(distance_to(standard(8)), 8, **x),
    "correlation": lambda **x: nearest_correlation(standard(8), 3, **x),
    "floor": lambda **x: nearest_correlation(standard(8), 2, min_eigenvalue=0.01, **x),
    "covariance": lambda **x: nearest_covariance(4 * standard(8), 2, **x),
    "free": lambda **x: nearest_covariance(4 * standard(8), 2, variances="free", **x),
    "factor model": lambda **x: nearest_factor_model(standard(8), 1, **x),
}


@pytest.mark.parametrize("first", [*CALLS, "shrunk"])
def test_any_result_starts_any_call(first):
    earlier = CALLS.get(first, lambda: shrink_correlation(standard(8)))()
    for call in CALLS.values():
        assert_allclose(call(initial=earlier).matrix, call().matrix, atol=1e-6)


@pytest.mark.parametrize("method", ["auto", "trust-regions"])
def test_the_factor_keeps_the_orientation_of_its_start(method):
    rng = np.random.default_rng(0)
    planted = random_factor(rng, 15, 3)
    start = planted + 1e-3 * rng.normal(size=planted.shape)
    start /= np.linalg.norm(start, axis=1, keepdims=True)
    cost = distance_to(planted @ planted.T)
    minimum = minimize(cost, 15, 3, initial=start, method=method)
    assert_allclose(minimum.factor, planted, atol=2e-3)


@pytest.mark.parametrize("floor", [0.5, 2])
def test_a_covariance_starts_from_its_correlations(floor):
    earlier = nearest_covariance(
        4 * standard(4), variances="free", min_eigenvalue=floor
    )
    deviations = np.sqrt(earlier.matrix.diagonal())
    cost = distance_to(earlier.matrix / np.outer(deviations, deviations))
    assert minimize(cost, 4, initial=earlier).history[0].cost < 1e-9


def test_rank_one_keeps_the_signs_of_its_start():
    signs = np.array([[-1.0, 1, -1, 1, -1, 1]]).T
    minimum = minimize(distance_to(signs @ signs.T), 6, 1, initial=signs)
    assert np.array_equal(minimum.factor, signs)
    with pytest.warns(ConvergenceWarning):
        assert minimize(np.sum, 6, 1, initial=signs, max_time=0).cost == 0


@pytest.mark.parametrize("tolerance", [1e-6, 1e-2, 1e200])
def test_rough_ends_of_one_minimum_do_not_prolong_the_search(tolerance):
    cost = distance_to(random_target(np.random.default_rng(1), 8))
    history = minimize(cost, 8, tolerance=tolerance).history
    assert sum(each.stage == "search" for each in history) < 5
