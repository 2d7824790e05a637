import itertools
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from pymanopt_cholesky import (
    ConvergenceWarning,
    nearest_correlation,
    nearest_covariance,
    thresholds,
)
from tests import conic
from tests.support import distance, load, random_target, standard, symmetric

FAR = load("user-cases/far-from-valid")


def assert_valid_as_written(matrix):
    """Eliminate in exact arithmetic, on the decimals that would be printed."""
    rest = np.array(
        [[Fraction(repr(value)) for value in row] for row in matrix.tolist()]
    )
    while len(rest):
        assert rest[0, 0] > 0 or not rest[0].any()
        rest = rest[1:, 1:] - np.outer(rest[0, 1:], rest[0, 1:]) / (rest[0, 0] or 1)


@pytest.fixture
def hurried(monkeypatch):
    monkeypatch.setattr(thresholds, "ROUNDING_OPERATIONS", 0)


@pytest.mark.parametrize(
    "decimals, most", [(0, 3.85), (1, 1.37), (2, 1.315), (6, 1.311401), (15, 1.3113998)]
)
def test_the_matrix_is_valid_as_written_and_near(decimals, most):
    matrix = nearest_correlation(FAR).rounded(decimals)
    assert np.array_equal(matrix, matrix.round(decimals))
    assert_valid_as_written(matrix)
    assert distance(matrix, FAR) <= most


@pytest.mark.parametrize("seed", range(4))
def test_three_variables_get_the_best_point_of_the_grid(seed):
    rng = np.random.default_rng(seed)
    target = np.array([[1, 0.9, 0.8], [0.9, 1, -0.4], [0.8, -0.4, 1]]) + 0.2 * (
        random_target(rng, 3) - np.eye(3)
    )
    weights = symmetric(rng.uniform(0.5, 3, (3, 3)))
    ticks = np.array(list(itertools.product(range(-10, 11), repeat=3)))
    valid = ticks[1000 + 2 * ticks.prod(axis=1) > 10 * (ticks**2).sum(axis=1)] / 10
    above = np.triu_indices(3, 1)
    best = np.sqrt(2 * ((valid - target[above]) ** 2 @ weights[above]).min())
    found = nearest_correlation(target, weights=weights).rounded(1)
    assert distance(found, target, weights=weights) <= best + 1e-12


@pytest.mark.parametrize(
    "features",
    [
        "bounds floor weights",
        "tied gaps",
        "condition fixed",
        "metric",
        "free floor tied",
    ],
)
@pytest.mark.parametrize("pickled", [False, True])
def test_every_limit_still_holds(features, pickled, hurried):
    target, options = conic.draw(1, features)
    result = conic.solve(target, options)
    matrix = (pickle.loads(pickle.dumps(result)) if pickled else result).rounded(2)
    conic.assert_within_limits(matrix, target, options)
    assert_valid_as_written(matrix)
    kept = np.eye(7, dtype=bool) | options.get("fixed", False)
    assert np.array_equal(matrix, np.where(kept, result.matrix, matrix.round(2)))
    assert np.abs(matrix - result.matrix).max() < 0.06


def test_a_covariance_is_rounded_in_its_own_units(hurried):
    deviations = np.pi * np.arange(8)
    target = pd.DataFrame(
        FAR * np.outer(deviations, deviations), list("abcdefgh"), list("abcdefgh")
    )
    matrix = nearest_covariance(target, upper=0.6).rounded(1).to_numpy()
    assert np.array_equal(matrix, np.where(np.eye(8), target, matrix.round(1)))
    assert np.all(np.triu(matrix - 0.6 * np.outer(deviations, deviations), 1) <= 0)
    assert_valid_as_written(matrix)


def test_a_low_rank_answer_stays_near_itself(hurried):
    result = nearest_correlation(standard(20) ** 9, 2)
    assert np.abs(result.rounded(3) - result.matrix).max() < 0.005


def test_what_is_valid_on_the_grid_stays_even_if_singular():
    target = np.array([[1, 1, 0.3], [1, 1, 0.3], [0.3, 0.3, 1]])
    assert np.array_equal(nearest_correlation(target).rounded(1), target)


@pytest.mark.parametrize("sign", [1, -1])
def test_variables_fixed_as_copies_keep_equal_rows(sign, hurried):
    target = FAR.copy()
    target[0, 1] = target[1, 0] = sign
    result = nearest_correlation(
        target, fixed=abs(target) == 1, upper=np.where(target == 1, 1, 0.5)
    )
    matrix = result.rounded(2)
    assert np.array_equal(matrix[0], sign * matrix[1])
    assert_valid_as_written(matrix)
    assert distance(matrix, target) < result.distance + 0.01


def test_a_singular_fixed_block_is_not_met_by_erasing_the_rest():
    target, fixed = FAR.copy(), np.zeros((8, 8))
    target[:3, :3], fixed[:3, :3] = [[1, 0.6, 0.8], [0.6, 1, 0], [0.8, 0, 1]], 1
    result = nearest_correlation(target, fixed=fixed)
    assert "free some fixed entries" in str(result)
    with pytest.raises(ValueError, match="fixed entries make the matrix singular"):
        result.rounded(2)


def test_an_unfinished_answer_rounds_to_a_valid_matrix(hurried):
    with pytest.warns(ConvergenceWarning):
        result = nearest_correlation(FAR, fixed=conic.lags(8) == 1, max_iterations=1)
    assert_valid_as_written(result.rounded(2))


def test_free_variances_of_any_size(hurried):
    target = FAR * np.outer(*2 * [np.logspace(-2, 2, 8)])
    result = nearest_covariance(target, variances="free")
    assert distance(result.rounded(3), target) < result.distance + 0.02
    assert not nearest_covariance(-np.eye(2), variances="free").rounded(2).any()


def test_failure_is_an_error():
    target, fixed = np.cos(0.3 * conic.lags(3)), conic.lags(3) == 1
    # The third entry lies between 0.825 and 1, so a bound of 0.89 leaves no room.
    result = nearest_correlation(
        target, fixed=fixed, upper=np.where(fixed, 1, 0.95), lower=0.79
    )
    assert result.rounded(1)[0, 2] == 0.9
    with pytest.raises(ValueError, match="no valid matrix with 1 decimal"):
        nearest_correlation(
            target, fixed=fixed, upper=np.where(fixed, 1, 0.89)
        ).rounded(1)
    with pytest.raises(TypeError, match="decimals must be an integer"):
        result.rounded(1.5)


def tied_covariance(variances, **options):
    """Tie the correlations (0, 1) and (2, 3), whose mean is 0.3123."""
    correlations, tied = np.eye(4), np.zeros((4, 4), int)
    for cell, value in (((0, 1), 0.2123), ((2, 3), 0.4123)):
        correlations[cell] = correlations[cell[::-1]] = value
        tied[cell] = 1
    target = correlations * np.sqrt(np.outer(variances, variances))
    return nearest_covariance(target, tied=tied, **options)


@pytest.mark.parametrize("variances", [(4, 4, 4, 4), (1, 16, 4, 4), (2, 8, 4, 4)])
def test_a_tie_between_covariances_of_one_scale_is_rounded(variances):
    matrix = tied_covariance(variances).rounded(2)
    assert matrix[0, 1] == matrix[2, 3] == 1.25


@pytest.mark.parametrize("pickled", [False, True])
def test_a_tie_between_scales_keeps_its_digits_with_one_warning(pickled):
    result = tied_covariance((2, 3, 5, 7))
    result = pickle.loads(pickle.dumps(result)) if pickled else result
    with pytest.warns(UserWarning, match=r"^2 of .*\(0, 1\).* 2 decimals") as caught:
        matrix = result.rounded(2)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert matrix[0, 1] / 6**0.5 == pytest.approx(matrix[2, 3] / 35**0.5, abs=1e-15)
    assert matrix[0, 1] / 6**0.5 == pytest.approx(0.3123, abs=1e-9)


def test_a_fixed_entry_gets_no_warning_but_the_rest_of_its_tie_does():
    fixed = np.zeros((4, 4))
    fixed[0, 1] = 1
    with pytest.warns(UserWarning, match=r"^1 of .*\(2, 3\)"):
        matrix = tied_covariance((2, 3, 5, 7), fixed=fixed).rounded(2)
    assert matrix[0, 1] == 0.2123 * np.sqrt(6)


def test_bounds_with_no_point_of_the_grid_between_them_get_a_warning():
    target = pd.DataFrame(np.diag([0.0, 1, 1]), list("abc"), list("abc"))
    result = nearest_covariance(target, lower=0.551, upper=0.559)
    with pytest.warns(UserWarning, match=r"^1 of .*\('b', 'c'\)"):
        assert result.rounded(2).loc["b", "c"] == pytest.approx(0.551, abs=1e-9)


@pytest.mark.parametrize("decimals", [15, 16, 17, 400])
def test_many_decimals_get_no_warning(decimals, hurried):
    matrix = nearest_correlation(FAR, min_eigenvalue=0.01).rounded(decimals)
    assert all(round(value, decimals) == value for value in matrix.ravel().tolist())
