"""No false statement where there are fewer observations than variables."""

import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks import singular
from benchmarks.workloads import mirrored
from pymanopt_cholesky import (
    ConvergenceWarning,
    correlation_range,
    nearest_correlation,
    nearest_covariance,
)
from pymanopt_cholesky.problem.constraints import bounds
from pymanopt_cholesky.solvers.ranges import frame, spectrahedron
from tests.support import assert_valid, load


@pytest.mark.parametrize("job", singular.JOBS)
@settings(max_examples=20)
@given(seed=st.integers(0, 10**6))
@example(seed=118)
@example(seed=232)
@example(seed=283)
def test_feasible_problems_get_no_false_statement(job, seed):
    assert singular.JOBS[job](*singular.sample(seed)) in ("decided", "undecided")


def test_overlapping_singular_blocks_leave_room():
    lower, upper = correlation_range(load("user-cases/singular-ranges"))
    assert_allclose([lower[0, 6], upper[0, 6]], [-0.102217, 0.436436], atol=1e-6)


def test_overlapping_singular_blocks_can_be_fixed():
    target = load("user-cases/singular-fixed")
    known = ~np.isnan(target)
    result = nearest_correlation(target, fixed=known, missing="ignore")
    assert result.distance == 0 and result.certificate.is_global
    assert np.array_equal(result.matrix[known], target[known])
    assert np.linalg.eigvalsh(result.matrix)[0] > -1e-10


def two_planes(angle):
    """A cycle that forces four variables into a plane, and a fifth at an angle."""
    lags = abs(np.arange(4)[:, None] - np.arange(4))
    target = np.full((5, 5), np.nan)
    target[:4, :4] = np.where(lags == 2, np.nan, np.cos(0.3 * lags))
    target[0, 4] = target[4, 0] = np.cos(angle)
    return target


def test_an_end_that_no_matrix_is_found_for_is_a_bound(monkeypatch):
    # Out of steps, the shift is still far too large for its completions to be valid.
    monkeypatch.setattr(spectrahedron, "_MAX_STEPS", 8)
    with pytest.warns(ConvergenceWarning, match="undecided"):
        lower, upper = correlation_range(two_planes(1.2))
    turns = 0.3 * np.arange(1, 4)
    assert np.all((lower[4, 1:4] >= -1) & (lower[4, 1:4] <= np.cos(1.2 + turns)))
    assert np.all((upper[4, 1:4] <= 1) & (upper[4, 1:4] >= np.cos(1.2 - turns)))


def test_a_solver_that_stops_short_cannot_narrow_a_range(monkeypatch):
    solve = frame.solve_program
    monkeypatch.setattr(frame, "solve_program", lambda *a: solve(*a[:3], 0.3))
    with pytest.warns(ConvergenceWarning, match=r"undecided.*by about"):
        lower, upper = correlation_range(load("user-cases/ring"))
    assert -1 <= lower[0, 2] <= 0.3187124 and 0.9412876 <= upper[0, 2] <= 1


def test_an_end_that_the_last_digits_move_is_undecided():
    # Variables 0 and 1 are 1e-5 apart. That they span a plane with variable 2 shows
    # only in the eleventh digit, and settles its correlation with variable 3.
    angles = np.array([0, 1e-5, 1.0])
    rows = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    rows = np.vstack([rows, [0.6, 0, 0.8]])
    truth = mirrored(rows @ rows.T) + np.eye(4)
    target = truth.copy()
    target[2, 3] = target[3, 2] = np.nan
    with pytest.warns(ConvergenceWarning, match=r"\(2, 3\), is undecided"):
        lower, upper = correlation_range(target)
    assert truth[2, 3] - 0.1 < lower[2, 3] < truth[2, 3] < upper[2, 3]


@pytest.mark.parametrize("nullity", [1, 2, 4])
def test_the_entries_of_a_singular_matrix_move_as_a_determinant_says(nullity):
    rng = np.random.default_rng(nullity)
    target = mirrored(np.corrcoef(rng.normal(size=(7, 8 - nullity)))) + np.eye(7)
    lower, upper = correlation_range(target, np.ones((7, 7)))
    # The determinant is a quadratic in one entry, and 0 at both ends of its range.
    for cell in zip(*np.triu_indices(7, 1), strict=True):
        values, moved = [], target.copy()
        for trial in (-1, 0, 1):
            moved[cell] = moved[cell[::-1]] = trial
            values.append(np.linalg.det(moved))
        ends = 2 * [target[cell]]
        if nullity == 1:
            ends = np.sort(np.roots(np.polyfit([-1, 0, 1], values, 2)))
        assert_allclose([lower[cell], upper[cell]], ends, atol=1e-6)
    assert np.all((lower <= target) & (target <= upper))


def test_a_wrong_face_proves_nothing(monkeypatch):
    monkeypatch.setattr(bounds, "null_vectors", lambda *_: np.full((4, 1), 0.5))
    target = np.full((4, 4), 0.5) + 0.5 * np.eye(4)
    target[0, 1] = target[1, 0] = 1.5
    result = nearest_correlation(target, fixed=target < 1)
    # The entry can rise to 1, where its two variables are one.
    assert result.distance == pytest.approx(0.5**0.5, abs=1e-6)


@pytest.mark.parametrize("change", [1e-4, 1e-2])
def test_a_conflict_beside_singular_blocks_is_still_proven(change):
    target = np.corrcoef(np.random.default_rng(0).normal(size=(8, 4)))
    target[0, 1] = target[1, 0] = target[0, 1] + change
    fixed = np.ones((8, 8), bool)
    fixed[[0, 7, 2, 5], [7, 0, 5, 2]] = False
    with pytest.raises(ValueError, match="infeasible"):
        nearest_correlation(target, fixed=fixed)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    "target, fixed, least",
    [
        ([[1, 0.9], [0.9, 1]], [[1, 1], [1, 1]], 19),
        ([[1, 0.9], [0.9, 10]], [[1, 0], [0, 1]], 10),
        # The best second variance is 1 + 2 * 0.9**2.
        ([[1, 0.9], [0.9, 1]], [[1, 1], [1, 0]], (0.9 + 1.81**0.5) ** 2),
        ([[1, 0.9], [0.9, 1]], [[0, 1], [1, 0]], 1.1),
    ],
)
def test_fixed_covariances_need_some_condition_number(target, fixed, least, scale):
    target, options = scale * np.array(target), {"variances": "free", "fixed": fixed}
    with pytest.raises(ValueError, match=r"infeasible.*max_condition.*at \("):
        nearest_covariance(target, **options, max_condition=least / 1.1)
    matrix = nearest_covariance(target, **options, max_condition=1.1 * least).matrix
    assert np.linalg.cond(matrix) <= 1.1 * least * (1 + 1e-10)


def test_a_valid_matrix_with_rounded_digits_is_never_infeasible():
    truth, gaps = singular.sample(118)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        assert_valid(nearest_correlation(truth.round(11), fixed=~gaps).matrix)


@pytest.mark.parametrize("variance", [1, 1e8, 1e12])
def test_a_large_variance_does_not_hide_a_conflict_among_small_ones(variance):
    target = np.diag([1.0, 1, 1, variance])
    target[:3, :3] = [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]
    fixed = target != 0
    with pytest.raises(ValueError, match=r"infeasible.* at (\([01], [12]\),? ){3}tog"):
        nearest_covariance(target, variances="free", fixed=fixed)


@pytest.mark.parametrize("floor", [0, 1])
def test_a_variance_fixed_on_the_floor_allows_no_covariance(floor):
    target, fixed = [[floor, 0.5], [0.5, 3]], [[1, 1], [1, 0]]
    with pytest.raises(ValueError, match=r"infeasible, found 0.5 at \(0, 1\)"):
        nearest_covariance(target, variances="free", fixed=fixed, min_eigenvalue=floor)
