"""`minimize` with ``convex=True``: bounds, proofs, and costs that are not convex."""

import autograd.numpy as anp
import numpy as np
import pytest

from pymanopt_cholesky import (
    ConvergenceWarning,
    minimize,
    minimize_linear,
    nearest_correlation,
)
from tests import convex_costs
from tests.api.test_minimize import distance_to
from tests.api.test_minimize_likelihoods import by_cholesky
from tests.conic import lags
from tests.support import assert_valid, load, random_factor, random_target, standard


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", convex_costs.KINDS)
def test_cost_and_bound_match_a_conic_solver(kind, seed):
    case = convex_costs.draw(kind, seed)
    minimum = minimize(
        case.cost, case.n, gradient=case.gradient, convex=True, **case.limits
    )
    convex_costs.assert_meets(minimum, case.limits)
    optimum = case.optimum()
    # The conic solver's residuals of 1e-10 leave its cost good to about 1e-7.
    error = 1e-7 * max(abs(optimum), 1)
    assert minimum.cost == pytest.approx(optimum, abs=error)
    assert minimum.is_global and minimum.lower_bound <= optimum + error
    assert minimum.cost == case.cost(minimum.matrix)


@pytest.mark.parametrize("steps", [1, 4, 12])
@pytest.mark.parametrize("kind", convex_costs.KINDS)
def test_an_unfinished_run_has_no_bound_above_the_optimum(kind, steps):
    case = convex_costs.draw(kind, steps)
    options = {"gradient": case.gradient, "convex": True, **case.limits}
    best = minimize(case.cost, case.n, **options)
    with pytest.warns(ConvergenceWarning):
        early = minimize(case.cost, case.n, max_iterations=steps, **options)
    assert_valid(early.matrix)
    assert not early.is_global and early.lower_bound <= best.cost + 1e-10


def test_the_rank_grows_to_that_of_the_nearest_matrix():
    target = standard(40) + 0.3 * random_target(np.random.default_rng(0), 40)
    np.fill_diagonal(target, 1.0)
    nearest = nearest_correlation(target)
    minimum = minimize(distance_to(target), 40, convex=True, initial=np.ones((40, 1)))
    assert minimum.is_global and "proven to be" in minimum.message
    assert minimum.cost == pytest.approx(nearest.distance**2, rel=1e-9)
    assert minimum.factor.shape[1] >= np.linalg.matrix_rank(nearest.matrix, 1e-8) > 12


@pytest.mark.parametrize("limit", [{"rank": 1}, {"rank": 2}, {"factors": 1}])
def test_a_limit_on_the_rank_keeps_the_bound_of_the_convex_problem(limit):
    target = random_target(np.random.default_rng(0), 15)
    minimum = minimize(distance_to(target), 15, convex=True, **limit)
    least = nearest_correlation(target).distance ** 2
    assert minimum.converged and not minimum.is_global
    assert least - 1e-5 <= minimum.lower_bound <= least + 1e-10
    assert "not proven" in minimum.message


def test_a_rank_that_is_enough_is_proven():
    # The sum of the entries is the squared length of the sum of the rows.
    minimum = minimize(anp.sum, 7, 2, convex=True)
    assert minimum.is_global and minimum.cost == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("scale, shift", [(1, 0), (1e-20, 0), (1e20, 0), (1, 1e9)])
@pytest.mark.parametrize("target", [np.eye(6), standard(6)])
def test_a_minimum_of_zero_is_proven_whatever_its_scale_and_shift(target, scale, shift):
    cost = distance_to(target)
    minimum = minimize(lambda x: scale * cost(x) + shift, 6, convex=True)
    assert (
        minimum.is_global and minimum.lower_bound <= shift * (1 + 1e-15) + 1e-20 * scale
    )


def test_a_constant_does_not_buy_a_proof():
    cost = distance_to(random_target(np.random.default_rng(0), 8))
    assert not minimize(lambda x: cost(x) + 1e9, 8, 2, convex=True).is_global


def test_without_the_word_there_is_no_bound():
    minimum = minimize(distance_to(standard(4)), 4)
    assert minimum.lower_bound == -np.inf and not minimum.is_global


NOT_CONVEX = {
    "concave": lambda x: -anp.sum((x - standard(4)) ** 2),
    "two wells": lambda x: anp.sum((x**2 - 0.09) ** 2 * (lags(4) > 0) + 1e-3 * x),
    "waves": lambda x: anp.sum(anp.cos(6 * x)),
    "product": lambda x: x[0, 1] * x[2, 3] + 0.1 * anp.sum(x**2),
    "likelihood": lambda x: by_cholesky(load("user-cases/several-minima"))(x),
}


@pytest.mark.parametrize("rank", [None, 3])
@pytest.mark.parametrize("name", NOT_CONVEX)
def test_a_cost_that_is_not_convex_loses_its_proof(name, rank):
    rank = None if name == "likelihood" else rank
    with pytest.warns(UserWarning, match="not convex"):
        minimum = minimize(NOT_CONVEX[name], 4, rank, convex=True)
    assert minimum.converged and not minimum.is_global
    assert minimum.lower_bound == -np.inf
    assert minimum.history[-1].stage == "search"


def test_entries_known_to_be_one_are_proven_on_their_face():
    target, known = random_target(np.random.default_rng(0), 7), np.full((7, 7), np.nan)
    known[0, 1], known[2, 3] = target[0, 1], target[2, 3] = 1, -1
    target[1, 0], target[3, 2] = 1, -1
    minimum = minimize(distance_to(target), 7, known=known, convex=True)
    least = nearest_correlation(target, fixed=~np.isnan(known)).distance ** 2
    assert minimum.is_global and minimum.cost == pytest.approx(least, rel=1e-9)


def test_a_singular_block_of_known_entries_is_proven_on_its_face():
    rng, known = np.random.default_rng(0), np.full((10, 10), np.nan)
    target, factor = random_target(rng, 10), random_factor(rng, 5, 2)
    known[:5, :5] = target[:5, :5] = factor @ factor.T
    minimum = minimize(distance_to(target), 10, known=known, convex=True)
    least = nearest_correlation(target, fixed=~np.isnan(known)).distance ** 2
    assert minimum.is_global and minimum.cost == pytest.approx(least, rel=1e-7)


def test_minimum_bisection_of_a_ring_has_a_closed_form():
    # Balanced rows lie evenly round a circle.
    ring = -1.0 * (lags(40) % 38 == 1)
    minimum = minimize_linear(ring, linear=[(np.ones(40), 0, 0)])
    assert minimum.is_global
    assert minimum.cost == pytest.approx(-80 * np.cos(np.pi / 20), rel=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_new_columns_stay_where_the_cost_is_defined(seed):
    target, walls = random_target(np.random.default_rng(0), 8), 0.6 + np.eye(8)

    def cost(x):
        return anp.sum((x - target) ** 2 - 0.01 * anp.log(walls - x))

    minimum = minimize(cost, 8, convex=True, seed=seed)
    assert minimum.is_global
    assert minimum.cost == pytest.approx(minimize(cost, 8, hops=0).cost, rel=1e-9)


def test_a_cost_of_zero_is_proven_within_any_limits():
    assert minimize_linear(np.zeros((12, 12)), linear=[(np.ones(12), 0, 0)]).is_global


@pytest.mark.parametrize("shift", [0, 1e4])
def test_a_stiff_term_does_not_stop_the_rank_from_growing(shift):
    target = 0.5 ** lags(12)

    def cost(x):
        return 1e8 * (x[0, 1] - 0.5) ** 2 + 1e-2 * anp.sum((x - target) ** 2)

    minimum = minimize(lambda x: cost(x) + shift, 12, convex=True)
    assert minimum.is_global and cost(minimum.matrix) < 1e-9
