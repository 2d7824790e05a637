"""Fixed entries and bounds: under a rank limit, on the boundary, and infeasible."""

import itertools
import warnings
from functools import partial

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from benchmarks import workloads
from pymanopt_cholesky import (
    ConvergenceWarning,
    Status,
    nearest_correlation,
    nearest_covariance,
)
from tests.support import (
    NORMS,
    assert_valid,
    distance,
    load,
    random_factor,
    random_norm,
    random_target,
    standard,
    symmetric,
)

FREE = partial(nearest_covariance, variances="free")


def mask(n, *cells):
    marks = np.zeros((n, n), bool)
    for row, column in cells:
        marks[row, column] = marks[column, row] = True
    return marks


def assert_met(result, target, fixed, rank=None):
    assert_valid(result.matrix, rank)
    assert np.array_equal(result.matrix[fixed], target[fixed])
    assert_allclose(result.factor @ result.factor.T, result.matrix, rtol=0, atol=1e-10)
    assert result.constraint_violation == 0


@pytest.mark.parametrize("kind", NORMS)
@pytest.mark.parametrize("rank", [2, 4])
def test_limits_hold_under_a_rank_limit(kind, rank):
    rng = np.random.default_rng(0)
    factor = random_factor(rng, 12, rank)
    planted, norm = symmetric(factor @ factor.T), random_norm(rng, 12, kind)
    fixed = mask(12, (0, 1), (1, 2), (0, 2), (4, 7))
    target = np.where(
        fixed, planted, planted + 0.3 * (random_target(rng, 12) - np.eye(12))
    )
    limits = {"lower": planted - 0.1, "upper": planted + 0.1}
    result = nearest_correlation(target, rank, fixed=fixed, hops=4, **limits, **norm)
    assert_met(result, target, fixed, rank)
    assert np.all(
        (limits["lower"] <= result.matrix) & (result.matrix <= limits["upper"])
    )
    assert (
        result.certificate.lower_bound
        <= result.distance
        <= distance(planted, target, **norm)
    )


def test_a_fixed_entry_at_rank_two_matches_a_scan_over_the_last_angle():
    target = np.array([[1, 0.5, 0.1], [0.5, 1, -0.2], [0.1, -0.2, 1]])
    angles = np.linspace(0, 2 * np.pi, 10**6)
    misses = (np.cos(angles) - 0.1) ** 2 + (np.cos(angles - np.pi / 3) + 0.2) ** 2
    result = nearest_correlation(target, 2, fixed=mask(3, (0, 1)))
    assert result.distance == pytest.approx(np.sqrt(2 * misses.min()), rel=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rank", [None, 3])
@pytest.mark.parametrize("seed", range(3))
def test_an_entry_fixed_at_one_merges_two_variables(sign, rank, seed):
    target = random_target(np.random.default_rng(seed), 7)
    target[0, 1] = target[1, 0] = sign
    result = nearest_correlation(target, rank, fixed=mask(7, (0, 1)), hops=6)
    assert_met(result, target, mask(7, (0, 1)), rank)

    merged = target[1:, 1:].copy()
    merged[0, 1:] = merged[1:, 0] = (sign * target[0, 2:] + target[1, 2:]) / 2
    rest = nearest_correlation(merged, rank, weights=[2, 1, 1, 1, 1, 1]).distance
    apart = np.sum((sign * target[0, 2:] - target[1, 2:]) ** 2)
    assert result.distance == pytest.approx(np.sqrt(rest**2 + apart), rel=1e-8)
    assert result.certificate.is_global or rank is not None


@pytest.mark.parametrize("kind", NORMS)
@pytest.mark.parametrize("rank", [None, 4])
def test_a_singular_block_can_be_fixed(kind, rank):
    rng = np.random.default_rng(0)
    target, factor = random_target(rng, 10), random_factor(rng, 5, 2)
    fixed = mask(10, *itertools.combinations(range(5), 2))
    target[:5, :5] = symmetric(factor @ factor.T)
    result = nearest_correlation(
        target, rank, fixed=fixed, hops=2, **random_norm(rng, 10, kind)
    )
    assert_met(result, target, fixed, rank)


def test_limits_that_leave_one_matrix_find_it():
    # The entries of a valid matrix cannot have a mean below -1 / (n - 1).
    result = nearest_correlation(
        random_target(np.random.default_rng(0), 5), upper=-0.25
    )
    assert_allclose(result.matrix, 1.25 * np.eye(5) - 0.25, atol=1e-9)


@pytest.mark.parametrize("rank", [None, 1, 3])
def test_contradictory_entries_are_proven_infeasible_and_named(rank):
    target = np.eye(6)
    target[1:4, 1:4] = [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]
    fixed = mask(6, (1, 2), (1, 3), (2, 3), (4, 5))
    with pytest.raises(ValueError, match="infeasible") as caught:
        nearest_correlation(target, rank, fixed=fixed)
    assert all(cell in str(caught.value) for cell in ("(1, 2)", "(1, 3)", "(2, 3)"))
    assert "(4, 5)" not in str(caught.value)


@pytest.mark.parametrize(
    "options",
    [
        {"upper": -0.34},
        {"upper": -1 / 3 - 1e-6},
        {"upper": -0.3, "min_eigenvalue": 0.2},
        {"lower": 0.5, "upper": 0.4},
        {"lower": 1.1},
        {"lower": 0.95, "min_eigenvalue": 0.1},
        {"lower": 0.1, "fixed": mask(4, (0, 1))},
    ],
    ids=str,
)
def test_impossible_bounds_are_infeasible(options):
    with pytest.raises(ValueError, match="infeasible"):
        nearest_correlation(np.eye(4), **options)


@pytest.mark.parametrize("rank", [1, 2])
def test_limits_that_need_more_rank_are_reported_unmet(rank):
    fixed = mask(5, (0, 1), (0, 2), (1, 2))
    with pytest.warns(ConvergenceWarning, match=f"rank {rank} may be too low"):
        result = nearest_correlation(np.eye(5), rank, fixed=fixed, hops=3)
    assert not result.converged
    assert not result.certificate.is_global
    assert_valid(result.matrix, rank)
    assert result.constraint_violation == np.abs(result.matrix[fixed]).max()


@pytest.mark.parametrize("n", [8, 30])
def test_bounds_decide_signs_at_rank_one(n):
    lower = np.where(mask(n, (0, 1)), 0.0, np.nan)
    upper = np.where(mask(n, (1, 2)), 0.5, np.nan)
    target = 0.9 + 0.1 * np.eye(n)
    result = nearest_correlation(target, 1, lower=lower, upper=upper)
    signs = np.where(np.arange(n) == 2, -1, 1)
    assert np.array_equal(result.matrix, np.outer(signs, signs))


@pytest.mark.parametrize("kind", NORMS)
@pytest.mark.parametrize("rank", [None, 3])
@pytest.mark.parametrize("steps", [1, 2])
def test_a_stopped_run_off_the_face_has_a_true_bound(kind, rank, steps):
    rng = np.random.default_rng(0)
    target = random_target(rng, 5)
    target[0, 1] = target[1, 0] = 1
    options = {"fixed": mask(5, (0, 1)), "search": False, **random_norm(rng, 5, kind)}
    feasible = nearest_correlation(target, rank, **options).distance
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        early = nearest_correlation(target, rank, max_iterations=steps, **options)
    assert bool(caught) != early.converged
    assert early.certificate.lower_bound <= feasible * (1 + 1e-9)


def test_a_feasible_start_is_never_given_up_for_an_infeasible_end():
    target = [[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]]
    done = nearest_correlation(target, 2, lower=0)
    with pytest.warns(ConvergenceWarning):
        again = nearest_correlation(target, 2, lower=0, initial=done, max_iterations=1)
    assert again.constraint_violation == 0
    assert again.distance == pytest.approx(done.distance)


@pytest.mark.parametrize("seed", range(12))
def test_tight_limits_far_from_the_target_are_met_at_rank_two(seed):
    rng = np.random.default_rng(seed)
    factor = random_factor(rng, 8, 2)
    planted = symmetric(factor @ factor.T)
    lower, upper = (
        planted + sign * symmetric(rng.uniform(0, 0.5, (8, 8))) for sign in (-1, 1)
    )
    target = random_target(rng, 8)
    for options in ({"hops": 15}, {"initial": factor, "search": False}):
        result = nearest_correlation(target, 2, lower=lower, upper=upper, **options)
        assert result.distance <= distance(planted, target)


def test_hundreds_of_active_bounds_on_stocks_are_met_exactly():
    target, fixed = load("market/sp452")[:200, :200], np.zeros((200, 200), bool)
    fixed[:4, :4] = True
    result = nearest_correlation(target, 10, fixed=fixed, lower=0, search=False)
    assert_met(result, target, fixed, 10)
    assert result.matrix.min() == 0
    assert np.count_nonzero(result.matrix == 0) > 1000


@pytest.mark.parametrize(
    "make, rank",
    [(workloads.stress, 32), (workloads.banded, 6), (workloads.desks, 30)],
)
def test_workloads_meet_their_limits_at_a_rank_that_allows_it(make, rank):
    target, options = make(load("market/sp452")[:60, :60], 0)
    result = nearest_correlation(target, rank, search=False, **options)
    assert_valid(result.matrix, rank, options.get("min_eigenvalue", 0))
    assert np.array_equal(result.matrix[options["fixed"]], target[options["fixed"]])
    assert result.matrix.min() >= options.get("lower", -1)


def floored(n):
    """Return a noisy target, and weights with a bound that hundreds of entries meet."""
    rng = np.random.default_rng(0)
    weights = symmetric(rng.uniform(0.1, 10, (n, n)))
    return workloads.noisy(standard(n) - 0.3, 0.3, rng), {
        "weights": weights,
        "lower": 0.3,
    }


@pytest.mark.parametrize("solve", [nearest_correlation, FREE])
def test_weights_and_a_bound_on_many_variables_end_at_a_kkt_point(solve):
    target, options = floored(120)
    result = solve(target, 4, search=False, **options)
    matrix, factor = result.matrix, np.linalg.eigh(result.matrix)[1][:, -4:]
    deviations = np.sqrt(matrix.diagonal())
    assert (
        matrix / np.outer(deviations, deviations)
    ).min() >= 0.3 - 1e-9 or solve is FREE
    assert result.converged and result.constraint_violation == 0
    # The slopes are a sum of the active limits' normals, with the right signs.
    slopes = options["weights"] * (matrix - target) @ factor
    active = np.argwhere(np.triu(matrix < 0.3 + 1e-7))
    own = (
        [] if solve is FREE else [(i, i, sign) for i in range(120) for sign in (1, -1)]
    )
    normals = np.zeros((len(active) + len(own), 120, 4))
    for normal, (i, j, sign) in zip(
        normals, [*((*x, 1) for x in active), *own], strict=True
    ):
        normal[i], normal[j] = sign * factor[j], sign * factor[i]
    rest = scipy.optimize.nnls(normals.reshape(len(normals), -1).T, slopes.ravel())[1]
    assert len(active) > 20 and rest < 1e-5 * np.linalg.norm(slopes)


@pytest.mark.parametrize("solve", [nearest_correlation, FREE])
def test_running_out_of_time_is_not_blamed_on_the_limits(solve):
    target, options = floored(40)
    with pytest.warns(ConvergenceWarning, match="max_time"):
        result = solve(target, 4, max_time=0, **options)
    assert result.status is Status.TIME_LIMIT


@pytest.mark.parametrize("seed", range(3))
def test_free_variances_at_a_rank_that_does_not_bind(seed):
    rng = np.random.default_rng(seed)
    target = random_target(rng, 6)
    options = {"weights": symmetric(rng.uniform(0.1, 10, (6, 6))), "lower": 0.3}
    whole = FREE(target, **options)
    assert np.linalg.eigvalsh(whole.matrix)[0] < 1e-8
    assert FREE(target, 5, **options).distance == pytest.approx(
        whole.distance, rel=1e-8
    )
