"""Every number and claim of a summary, report and certificate is true."""

import itertools
import warnings

import numpy as np
import pytest
import scipy.sparse

from pymanopt_cholesky import (
    ConvergenceWarning,
    certify,
    correlation_of,
    diagnose,
    nearest_correlation,
    nearest_covariance,
    rank_profile,
    thresholds,
)
from tests import exact
from tests.support import distance, random_factor, random_target, standard

HIGH02, HIGH02_DISTANCE = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]), 0.527790464


@pytest.mark.parametrize("kind", exact.WEIGHTS)
def test_nothing_false_is_said_under_weights_over_30_orders_of_magnitude(kind):
    false = {seed: exact.false_claims(seed, kind) for seed in range(15)}
    assert not any(false.values()), false


@pytest.mark.parametrize("kind", exact.WEIGHTS[:-1])
def test_nor_at_sizes_where_the_other_bounds_apply(kind):
    assert not exact.false_claims(1, kind, sizes=(25, 30))


@pytest.mark.parametrize("kind", exact.WEIGHTS)
def test_nor_with_gaps_fixed_entries_bounds_and_a_floor(kind):
    false = {
        seed: exact.false_claims_within_limits(seed, kind)
        for seed in [*range(6), 25, 75, 115, 175]
    }
    assert not any(false.values()), false


@pytest.mark.parametrize("weight", [1e8, 1e17, 1e30])
def test_one_heavy_pair_does_not_hide_the_best_signs(weight):
    signs = np.array(list(itertools.product([1.0], *[(1, -1)] * 7)))
    for seed in range(20):
        target, weights = random_target(np.random.default_rng(seed), 8), np.ones((8, 8))
        target[0, 1] = target[1, 0] = -1
        weights[0, 1] = weights[1, 0] = weight
        least = min(distance(np.outer(s, s), target, weights=weights) for s in signs)
        result = nearest_correlation(target, 1, weights=weights)
        assert result.distance == pytest.approx(least, rel=1e-13)
        assert result.certificate.lower_bound < least
        assert result.certificate.is_global


@pytest.mark.parametrize("weight", [1e16, 1e30])
def test_heavy_weights_elsewhere_excuse_no_misfit(weight):
    target, weights = np.eye(12), np.full((12, 12), weight)
    target[:3, :3], weights[:3, :3] = HIGH02, 1
    certificate = nearest_correlation(target, weights=weights).certificate
    assert certificate.distance == pytest.approx(HIGH02_DISTANCE, rel=1e-8)
    assert certificate.is_global and certificate.tolerance < 1e-7
    assert "exactly" not in certificate.reason
    assert not certify(target, np.eye(12), weights=weights).is_global


def test_a_slight_misfit_is_not_excused_either():
    target = np.array([[1, 1 + 1e-7], [1 + 1e-7, 1]])
    angle = np.sqrt(1e-8)  # This is 5% further than the best, by 7e-9.
    factor = [[1, 0], [np.cos(angle), np.sin(angle)]]
    assert not certify(target, factor).is_global


@pytest.mark.parametrize("n", [3, 7])
@pytest.mark.parametrize("weight", [1e12, 1e17, 1e24])
def test_a_heavy_pair_is_held_as_if_fixed_with_a_proof(n, weight):
    target, weights = random_target(np.random.default_rng(3), n), np.ones((n, n))
    target[:3, :3] = [[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]]
    weights[0, 1] = weights[1, 0] = weight
    result = nearest_correlation(target, weights=weights)
    held = nearest_correlation(target, fixed=weights > 1)
    assert result.distance == pytest.approx(held.distance, rel=2e-7)
    assert result.certificate.is_global


def test_spare_columns_that_only_light_rows_use_do_not_overflow_the_search():
    target, rank, norm, _ = exact.draw(7, "pair", sizes=(22, 45))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        result = nearest_correlation(target, rank, hops=1, max_iterations=60, **norm)
    assert result.distance == pytest.approx(distance(result.matrix, target, **norm))


def test_a_close_fit_has_ten_digits_of_its_distance():
    rng = np.random.default_rng(0)
    factor = random_factor(rng, 60, 3)
    target = factor @ factor.T + 5e-4 * (random_target(rng, 60) - np.eye(60))
    result = nearest_correlation(target, 3)
    assert result.distance == pytest.approx(distance(result.matrix, target), rel=1e-11)


# Two heavy variables weigh their own entry by the square. At 1e28, the last bit of that
# entry would show in the expected distance itself.
@pytest.mark.parametrize("heavy, weight", [(1, 1e14), (2, 1e12)])
def test_heavy_variables_and_a_floor_leave_a_matrix_free_distance_right(heavy, weight):
    data, weights = np.random.default_rng(0).normal(size=(12, 250)), np.ones(250)
    weights[:heavy] = weight
    result = nearest_correlation(
        correlation_of(data), 3, weights=weights, min_eigenvalue=0.01, search=False
    )
    target = np.corrcoef(data.T)
    np.fill_diagonal(target, 1)
    expected = distance(result.matrix, target, weights=weights)
    assert result.distance == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("lowest", [-2e-4, 0.0, 1e-3])
def test_the_smallest_eigenvalue_under_a_crowd_is_the_true_one(lowest, monkeypatch):
    monkeypatch.setattr(thresholds, "MAX_EXACT_EIGENVALUE", 10)
    n = 400
    # This tridiagonal matrix has the eigenvalues 1 + 2 r cos(k pi / (n + 1)).
    entry = (1 - lowest) / 2 / np.cos(np.pi / (n + 1))
    target = np.eye(n) + entry * (np.eye(n, k=1) + np.eye(n, k=-1))
    report = nearest_correlation(target, 1, search=False).report()
    assert report["smallest_eigenvalue_before"] == pytest.approx(
        lowest, rel=1e-6, abs=1e-13
    )
    sparse = nearest_correlation(scipy.sparse.csr_array(target), 1, search=False)
    assert sparse.report()["smallest_eigenvalue_before"] is None
    assert "Smallest eigenvalue" not in str(sparse)


def test_the_summary_gives_the_rank_found():
    factor = random_factor(np.random.default_rng(0), 12, 2)
    result = nearest_correlation(factor @ factor.T, 5, initial=factor)
    found = np.linalg.matrix_rank(result.matrix, tol=1e-10)
    assert found < result.rank == result.report()["rank"] == 5
    assert result.report()["rank_found"] == found
    assert f"rank {found}\n" in str(result)


@pytest.mark.parametrize("covariance", [0, 0.5])
def test_a_variable_without_variance_leaves_no_positive_eigenvalue(covariance):
    target = np.array([[4, 1, 0], [1, 9, covariance], [0, covariance, 0]])
    diagnosis = diagnose(target, covariance=True)
    assert diagnosis.is_valid == (not covariance)
    assert diagnosis.min_eigenvalue < (-1e-3 if covariance else 1e-15)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "variable 2 has no variance")
        result = nearest_covariance(target)
    assert result.report()["smallest_eigenvalue_before"] == (None if covariance else 0)
    assert ("No known entry" in str(result)) == (not covariance)


@pytest.mark.parametrize("limit", [1, 2, 3])
@pytest.mark.parametrize(
    "options", [{}, {"rank": 4}, {"upper": 0.3}, {"rank": 4, "method": "newton"}]
)
def test_the_history_has_no_more_entries_than_max_iterations(limit, options):
    target = np.kron(np.eye(2), random_target(np.random.default_rng(0), 10))
    with pytest.warns(ConvergenceWarning, match="max_iterations"):
        result = nearest_correlation(target, max_iterations=limit, **options)
    assert len(result.history) == limit


def test_a_rank_is_called_the_smallest_only_with_a_proof():
    assert "the smallest rank within" in str(
        rank_profile(standard(9), max_distance=0.1)
    )
    skipping = rank_profile(standard(9), [1, 8], max_distance=0.1)
    assert "the smallest rank found within" in str(skipping)
