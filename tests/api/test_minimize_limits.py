"""`minimize` within known entries, bounds, ties, a floor and a factor structure."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from benchmarks.speed import own_limits
from pymanopt_cholesky import (
    ConvergenceWarning,
    Status,
    minimize,
    nearest_correlation,
    nearest_factor_model,
)
from tests.api.test_minimize import distance_to
from tests.api.test_minimize_likelihoods import FORMS, by_cholesky, scores
from tests.conic import lags
from tests.convex_costs import assert_meets
from tests.support import assert_valid, load, random_target, standard

NAN = np.nan
CONFLICT = [[1, 0.9, 0.9, NAN], [0.9, 1, -0.5, NAN], [0.9, -0.5, 1, NAN], [NAN] * 4]


@FORMS
@pytest.mark.parametrize(
    "more", [{}, {"min_eigenvalue": 1e-3}, {"upper": 0.99}, {"method": "trust-regions"}]
)
def test_structural_zeros(form, more):
    limits = {"known": load("user-cases/structural-zeros-known"), **more}
    minimum = minimize(form(load("user-cases/structural-zeros")), 8, hops=1, **limits)
    assert_meets(minimum, limits)
    assert minimum.cost == pytest.approx(6.288635, abs=1e-6)


@pytest.mark.parametrize("index", range(7))
def test_likelihoods_match_scipy_on_the_free_parameters(index):
    planted = [case for name, case in own_limits.cases(12) if "planted, stu" in name]
    case = planted[index]
    minimum = case.solve(search=False)
    assert_meets(minimum, case.limits)
    assert minimum.cost == pytest.approx(case.scipy("BFGS"), rel=1e-10)
    assert len(minimum.history) < 80


def test_known_entries_far_from_the_identity_and_a_closed_form():
    # With the first neighbours known, the greatest determinant is a Markov chain's.
    chain = 0.99 ** lags(12)
    known = np.where(lags(12) == 1, chain, NAN)
    minimum = minimize(by_cholesky(chain), 12, known=known)
    assert_meets(minimum, {"known": known})
    assert_allclose(minimum.matrix, chain, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "limits", [{"upper": 0.99}, {"known": np.where(lags(40) == 39, 0.0, NAN)}]
)
def test_nearly_collinear_data_meet_the_optimality_conditions(limits):
    s = load("user-cases/collinear-bonds")

    def gradient(x):
        inverse = np.linalg.inv(x)
        return inverse - inverse @ s @ inverse

    minimum = minimize(by_cholesky(s), 40, gradient=gradient, search=False, **limits)
    assert_meets(minimum, limits)
    slopes, matrix = gradient(minimum.matrix), minimum.matrix
    is_held = (matrix == 0.99) | (matrix == 0) | (lags(40) == 0)
    # Entries good to 1e-10 give slopes good to that over the least eigenvalue squared.
    assert np.abs(slopes[~is_held]).max() < 1e-2
    assert np.all(slopes[matrix == 0.99] < 1e-2)


def test_a_floor_on_one_correlation_has_a_closed_form():
    cost, seen = by_cholesky(np.array([[1, 0.95], [0.95, 1]])), []

    def watched(x):
        seen.append(abs(getattr(x, "_value", x)[0, 1]))
        return cost(x)

    minimum = minimize(watched, 2, min_eigenvalue=0.2)
    assert minimum.matrix[0, 1] == pytest.approx(0.8, abs=1e-9)
    assert max(seen) <= 0.8 + 1e-15 and minimum.min_eigenvalue == 0.2


LIMITS = {
    "known": {"known": np.where(lags(9) == 8, 0.0, NAN)},
    "bounds": {"lower": 0.3, "upper": 0.9},
    "floor": {"min_eigenvalue": 0.05, "upper": 0.85},
    "tied": {"tied": lags(9) * (lags(9) < 2)},
    "linear": {"linear": [(np.ones(9) / 9, None, 0.6)]},
}


@pytest.mark.parametrize("rank", [None, 3])
@pytest.mark.parametrize("name", LIMITS)
def test_a_distance_ends_where_nearest_correlation_does(name, rank):
    target, limits = 0.8 ** lags(9) * (lags(9) < 8), LIMITS[name]
    minimum = minimize(distance_to(target), 9, rank, search=False, **limits)
    assert_meets(minimum, limits)
    same = {"fixed": lags(9) == 8} if name == "known" else limits
    # Under a rank limit there are several minima, so it has only to stay at this one.
    start = {"initial": minimum, "search": False} if rank else {}
    nearest = nearest_correlation(target, rank, **same, **start)
    assert minimum.cost == pytest.approx(nearest.distance**2, rel=1e-8, abs=1e-15)


@pytest.mark.parametrize("factors", [1, 2, 4])
def test_a_distance_ends_where_nearest_factor_model_does(factors):
    target = random_target(np.random.default_rng(0), 10)
    minimum = minimize(distance_to(target), 10, factors=factors)
    model = nearest_factor_model(target, factors)
    assert minimum.cost == pytest.approx(model.distance**2, rel=1e-9)
    assert_allclose(minimum.loadings, model.loadings, atol=1e-5)


@pytest.mark.parametrize("floor", [0, 0.01])
@pytest.mark.parametrize("longest", [0.9, 0.99])
def test_a_likelihood_recovers_planted_loadings(longest, floor):
    loadings = np.linspace(0.3, longest, 8)[:, None]
    s = np.where(lags(8), loadings @ loadings.T, 1)
    minimum = minimize(by_cholesky(s), 8, factors=1, min_eigenvalue=floor)
    assert_meets(minimum, {"min_eigenvalue": floor})
    assert_allclose(minimum.loadings, loadings, atol=1e-7)
    again = minimize(
        by_cholesky(s), 8, factors=1, min_eigenvalue=floor, initial=minimum, hops=0
    )
    assert again.history[0].cost == pytest.approx(minimum.cost, abs=1e-6)


def test_a_variable_without_variance_of_its_own():
    # One factor would need a first loading of sqrt(0.8 * 0.8 / 0.5), which exceeds 1.
    s = np.array([[1, 0.8, 0.8], [0.8, 1, 0.5], [0.8, 0.5, 1]])
    minimum = minimize(by_cholesky(s), 3, factors=1)
    assert minimum.converged
    assert_allclose(minimum.loadings[:, 0], [1, 0.8, 0.8], atol=1e-7)


def test_factors_within_limits_match_sequential_quadratic_programming():
    cost, limits = by_cholesky(scores(6, 0.8)), {"upper": 0.7}

    def matrix(loadings):
        return np.where(lags(6), np.outer(loadings, loadings), 1)

    room = {"type": "ineq", "fun": lambda x: (0.7 - matrix(x))[np.triu(lags(6) > 0)]}
    other = scipy.optimize.minimize(
        lambda x: cost(matrix(x)),
        np.full(6, 0.5),
        bounds=[(0, 0.99)] * 6,
        constraints=room,
        tol=1e-12,
    )
    minimum = minimize(cost, 6, factors=1, **limits)
    assert_meets(minimum, limits)
    assert minimum.cost == pytest.approx(other.fun, abs=1e-8)


@pytest.mark.parametrize("n, factors", [(1, 1), (2, 1), (3, 3), (3, 9)])
def test_enough_factors_give_any_matrix(n, factors):
    minimum = minimize(distance_to(standard(n)), n, factors=factors)
    assert minimum.loadings.shape == (n, min(n, factors))
    assert_allclose(minimum.matrix, standard(n), atol=1e-7)


@pytest.mark.parametrize("cost", [distance_to(np.eye(4)), by_cholesky(np.eye(4))])
@pytest.mark.parametrize(
    "limits",
    [
        {"known": CONFLICT},
        {"known": CONFLICT, "factors": 2},
        {"known": CONFLICT, "convex": True},
        {"upper": -0.4},
        {"lower": 0.95, "min_eigenvalue": 0.1},
        {"linear": [(np.ones(4), None, -0.1)]},
    ],
)
def test_limits_that_no_matrix_meets_are_infeasible(cost, limits):
    with pytest.raises(ValueError, match="infeasible"):
        minimize(cost, 4, **limits)


@pytest.mark.parametrize("limit", [{"rank": 1}, {"rank": 2}, {"factors": 1}])
def test_limits_beyond_the_rank_are_reported_and_not_called_infeasible(limit):
    known = np.where(lags(4), -0.3, 1)
    with pytest.warns(ConvergenceWarning, match="misses a limit"):
        minimum = minimize(distance_to(np.eye(4)), 4, known=known, hops=1, **limit)
    assert_valid(minimum.matrix, limit.get("rank"))
    assert minimum.status in (Status.CONSTRAINTS_NOT_MET, Status.RANK_INFEASIBLE)
    assert minimum.constraint_violation == np.abs(minimum.matrix - known).max()


def test_a_feasible_start_is_not_given_up_when_time_runs_out():
    first = minimize(distance_to(standard(6)), 6, 3, upper=0.8, search=False)
    with pytest.warns(ConvergenceWarning):
        second = minimize(np.sum, 6, 3, upper=0.8, initial=first, max_iterations=2)
    assert second.constraint_violation == 0


def test_labels_are_aligned_kept_and_pickled():
    names = list("abc")
    known = pd.DataFrame(NAN, index=names, columns=names)
    known.loc["a", "c"] = 0.25
    upper = pd.DataFrame(1.0, index=list("cba"), columns=list("cba"))
    upper.loc["a", "b"] = upper.loc["b", "a"] = 0.5
    minimum = minimize(lambda x: -x.sum(), 3, known=known, upper=upper, factors=2)
    for each in (minimum, pickle.loads(pickle.dumps(minimum))):
        assert each.matrix.loc["c", "a"] == 0.25 and each.matrix.loc["a", "b"] == 0.5
        assert list(each.factor.index) == list(each.loadings.index) == names
        assert list(each.sample(2).columns) == list(each.cholesky().index) == names


def test_the_next_step_includes_the_floor():
    minimum = minimize(distance_to(standard(5)), 5, 2, min_eigenvalue=0.1)
    root = minimum.cholesky()
    assert_allclose(root @ root.T, minimum.matrix, atol=1e-14)
    assert not np.triu(root, 1).any()
    # Five standard errors of a sample covariance.
    assert_allclose(np.cov(minimum.sample(20_000).T), minimum.matrix, atol=0.05)


@pytest.mark.parametrize(
    "changes, error, words",
    [
        ({"known": np.eye(3, dtype=bool)}, TypeError, r"np.where\(mask, 0.0, np.nan"),
        ({"known": [[True, None, None]] * 3}, TypeError, "found a mask"),
        ({"known": np.eye(4)}, ValueError, "known must have shape"),
        ({"known": np.full((3, 3), np.inf)}, ValueError, "known must be finite"),
        ({"known": np.full((3, 3), 0.5)}, ValueError, "diagonal.*infeasible"),
        ({"known": 2 - np.eye(3)}, ValueError, "infeasible"),
        ({"known": [[1, 0.1, 0], [0.2, 1, 0], [0, 0, 1]]}, ValueError, "symmetric"),
        ({"factors": 1, "rank": 2}, ValueError, "factors cannot be combined"),
        ({"factors": 0}, ValueError, "factors"),
        ({"min_eigenvalue": 1}, ValueError, "min_eigenvalue"),
        ({"convex": "yes"}, TypeError, "convex"),
        ({"argument": "rows"}, ValueError, "argument must be"),
        ({"argument": "factor", "lower": 0}, ValueError, "lower needs argument"),
        ({"argument": "factor", "convex": True}, ValueError, "convex needs argument"),
    ],
)
def test_bad_limits(changes, error, words):
    with pytest.raises(error, match=words):
        minimize(np.sum, 3, **changes)


def test_a_start_on_a_singular_factor_model_is_left():
    cost, singular = by_cholesky(scores(6, 0.8)), np.full((6, 1), 0.5)
    singular[:3] = 1
    minimum = minimize(cost, 6, factors=1, initial=singular, search=False)
    assert minimum.cost == pytest.approx(minimize(cost, 6, factors=1).cost, abs=1e-9)


def test_a_start_next_to_a_singular_matrix_within_bounds():
    s, target = 0.8 ** lags(8), random_target(np.random.default_rng(2), 8)
    start = nearest_correlation(target, lower=-0.5, min_eigenvalue=1e-10)
    minimum = minimize(by_cholesky(s), 8, lower=-0.5, initial=start, search=False)
    assert_allclose(minimum.matrix, s, atol=1e-8)


def test_one_tie_among_nearly_collinear_variables_takes_few_steps():
    s, tied = 0.9999 ** lags(6), np.zeros((6, 6))
    tied[0, 1] = tied[4, 5] = 1
    minimum = minimize(by_cholesky(s), 6, tied=tied, search=False)
    assert_allclose(minimum.matrix, s, rtol=0, atol=1e-10)
    assert len(minimum.history) < 100


@pytest.mark.parametrize("weight", [1e4, 1e8, 1e12])
def test_a_likelihood_with_one_heavy_penalty_and_a_known_entry(weight):
    s = 0.8 ** lags(6)
    minimum = minimize(
        lambda x: by_cholesky(s)(x) + weight * (x[1, 2] - 0.8) ** 2,
        6,
        known=np.where(lags(6) == 5, s, NAN),
        search=False,
    )
    assert_allclose(minimum.matrix, s, atol=1e-7)


def test_linear_limits_alone_give_the_labels():
    first = pd.Series([1.0, 1, 0], list("abc"))
    second = pd.Series([1.0, 1, 0], list("cba"))
    linear = [(first, 3, 3), (second, 1, 1)]
    matrix = minimize(distance_to(np.eye(3)), 3, linear=linear, hops=0).matrix
    assert_allclose(matrix.loc["b"], [0.5, 1, -0.5], atol=1e-9)
