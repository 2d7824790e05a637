"""Known entries of weight 0 stay as near their values as the others allow."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import (
    ConvergenceWarning,
    Status,
    nearest_correlation,
    nearest_covariance,
)
from tests.support import assert_valid, random_target, symmetric


@pytest.mark.parametrize("method", ["auto", "trust-regions"])
def test_valid_correlations_of_an_unweighted_variable_are_kept(method):
    target = [[1, 1.2, 0.5], [1.2, 1, 0.5], [0.5, 0.5, 1]]
    result = nearest_correlation(target, weights=[1, 1, 0], method=method)
    assert_allclose(result.matrix, np.minimum(target, 1), atol=1e-7)
    assert result.certificate.is_global


def test_on_a_face_they_meet_half_way():
    target = 4 * np.array([[1, 1.2, 0.3], [1.2, 1, 0.6], [0.3, 0.6, 1]])
    result = nearest_covariance(target, weights=[1, 1, 0])
    assert_allclose(result.matrix[2], [1.8, 1.8, 4], atol=1e-7)


def test_inside_the_cone_they_go_to_the_nearest_point_of_an_ellipse():
    target = np.array([[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]])
    angles = np.linspace(0, 2 * np.pi, 400_001)
    edge = np.cos([angles, angles - np.arccos(0.9)]).T
    nearest = edge[np.linalg.norm(edge - target[2, :2], axis=1).argmin()]
    result = nearest_correlation(target, weights=[1, 1, 0])
    assert_allclose(result.matrix[2, :2], nearest, atol=2e-5)
    assert result.distance < 1e-8


def test_a_huge_weight_does_not_keep_them_from_settling():
    target = np.eye(4)
    target[:3, :3] = [[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]]
    target[:2, 3] = target[3, :2] = 0.1
    weights = np.outer([1, 1, 0, 1], [1, 1, 0, 1.0])
    expected = nearest_correlation(target, weights=weights).matrix
    weights[0, 1] = weights[1, 0] = 1e14
    result = nearest_correlation(target, weights=weights)
    assert_allclose(result.matrix, expected, atol=1e-6)
    assert result.certificate.is_global


def test_without_any_weight_the_answer_is_the_plain_one():
    target = random_target(np.random.default_rng(0), 6)
    result = nearest_correlation(target, weights=np.zeros(6))
    assert_allclose(result.matrix, nearest_correlation(target).matrix, atol=1e-6)


def test_a_gap_gives_way_to_a_known_entry_of_weight_zero():
    target = np.array([[1, 0.9, 0.9], [0.9, 1, np.nan], [0.9, np.nan, 1]])
    target = np.block([[target, np.zeros((3, 2))], [np.zeros((2, 3)), 2 - np.eye(2)]])
    result = nearest_correlation(target, weights=[1, 1, 0, 1, 1], missing="ignore")
    assert_allclose(result.matrix[0, :3], [1, 0.9, 0.9], atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("limits", [{}, {"upper": 0.6, "min_eigenvalue": 0.05}])
def test_no_equally_near_matrix_changes_them_less(seed, limits):
    cvxpy = pytest.importorskip("cvxpy")
    rng, n = np.random.default_rng(seed), 7
    target = random_target(rng, n)
    weights = symmetric(rng.uniform(1, 5, (n, n)) * (rng.random((n, n)) < 0.6))
    loose, off = (weights == 0) & ~np.eye(n, dtype=bool), ~np.eye(n, dtype=bool)
    result = nearest_correlation(target, weights=weights, **limits)
    gaps = np.where(loose, np.nan, target)
    free = nearest_correlation(gaps, weights=weights, missing="ignore", **limits)
    assert result.distance == pytest.approx(free.distance, rel=1e-7, abs=1e-7)
    assert result.certificate.is_global
    assert_valid(result.matrix, floor=limits.get("min_eigenvalue", 0))

    def least(slack):
        matrix = cvxpy.Variable((n, n), symmetric=True)
        return cvxpy.Problem(
            cvxpy.Minimize(cvxpy.norm(matrix[loose] - target[loose])),
            [
                matrix >> (limits.get("min_eigenvalue", 0) - slack) * np.eye(n),
                matrix[~loose] == result.matrix[~loose],
                matrix[off] <= limits.get("upper", 1) + slack,
            ],
        ).solve(cvxpy.CLARABEL)

    # The conic solver needs an interior. Extrapolate in the root of the slack.
    change = np.linalg.norm((result.matrix - target)[loose])
    expected = (8 * least(1e-6) - 6 * least(4e-6) + least(16e-6)) / 3
    assert change == pytest.approx(expected, abs=5e-4)


def test_stopping_before_they_are_settled_is_not_silent():
    target = [[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]]
    with pytest.warns(ConvergenceWarning, match="max_time"):
        result = nearest_correlation(target, weights=[1, 1, 0], max_time=0)
    assert result.status is Status.TIME_LIMIT
    assert_valid(result.matrix)
