"""Gaps get the values of greatest determinant."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from benchmarks import mixes
from benchmarks.workloads import mirrored
from pymanopt_cholesky import ConvergenceWarning, Status, nearest_correlation
from pymanopt_cholesky.solvers.completion import envelope
from pymanopt_cholesky.solvers.completion.chordal import chordal_completion
from tests import conic
from tests.support import assert_valid, load, random_factor, standard


def filled(target, **options):
    result = nearest_correlation(target, missing="ignore", **options)
    assert result.certificate.is_global
    return result.matrix


def punctured(matrix, share, seed=0):
    gaps = mirrored(np.random.default_rng(seed).random(matrix.shape) < share)
    return np.where(gaps, np.nan, matrix)


@pytest.mark.parametrize(
    "options", [{}, {"method": "trust-regions"}, {"min_eigenvalue": 0.1}]
)
@pytest.mark.parametrize("others", [0, 4])
def test_unrelated_variables_do_not_change_the_fill(others, options):
    target = scipy.linalg.block_diag(load("user-cases/unknown-entry"), np.eye(others))
    assert filled(target, **options)[0, 1] == pytest.approx(0.64, abs=1e-14)


def test_the_known_answers():
    assert_allclose(filled(load("user-cases/visits")), 0.8 ** conic.lags(6), atol=1e-14)
    assert_allclose(
        filled(load("user-cases/two-units"))[:2, 3:],
        [[0.24, 0.48], [0.2, 0.4]],
        atol=1e-14,
    )
    ring = filled(load("user-cases/ring"))
    assert_allclose([ring[0, 2], ring[1, 4]], [0.5725802, -0.0547214], atol=1e-7)
    result = nearest_correlation(
        load("user-cases/conflict-with-gaps"), missing="ignore"
    )
    assert result.distance == pytest.approx(0.537453821, abs=1e-9)
    assert_allclose(result.matrix[1:3, 3], 0.331445, atol=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_the_closed_form_is_offered_just_for_chordal_patterns(seed):
    rng = np.random.default_rng(seed)
    known = mirrored(rng.random((7, 7)) < rng.uniform(0.2, 0.9)) | np.eye(7, dtype=bool)
    # A graph is chordal if its vertices can be taken away, each from within a clique.
    left = np.ones(7, bool)
    for k in np.tile(np.arange(7), 7):
        left[k] &= not known[np.ix_(*2 * [known[k] & left])].all()
    matrix = chordal_completion(standard(7) ** 5, known)
    assert (matrix is None) == left.any()
    if matrix is not None:
        assert np.abs(np.linalg.inv(matrix) * ~known).max() < 1e-12


@pytest.mark.parametrize("n, share", [(12, 0.1), (60, 0.5), (40, 0.9)])
def test_the_inverse_is_zero_at_the_gaps_and_known_entries_stay(n, share):
    target = punctured(standard(n), share)
    matrix, gaps = filled(target), np.isnan(target)
    assert np.abs(np.linalg.inv(matrix)[gaps]).max() < 1e-8
    assert np.array_equal(matrix[~gaps], target[~gaps])


def test_a_nearly_singular_target_is_filled_without_moving():
    whole = (1 - 1e-6) * np.exp(-((conic.lags(25) / 6) ** 2)) + 1e-6 * np.eye(25)
    result = nearest_correlation(punctured(whole, 0.1), missing="ignore")
    assert result.distance == 0
    assert np.linalg.slogdet(result.matrix)[1] >= np.linalg.slogdet(whole)[1]


@pytest.mark.parametrize(
    "features", ["bounds", "tied", "condition", "free bounds", "tied bounds condition"]
)
@pytest.mark.parametrize("floored", [False, True])
def test_the_fill_within_limits_is_a_conic_solvers(features, floored):
    target, options = conic.draw(2, f"gaps {features}", n=9, noise=0)
    if "condition" in features:
        options["max_condition"] /= 1.19
    if floored:
        options["min_eigenvalue"] = 0.29
    matrix = conic.solve(target, options).matrix
    conic.assert_within_limits(matrix, target, options)
    assert_allclose(matrix, conic.greatest_determinant(target, options), atol=2e-5)


def test_a_floor_acts_on_the_fill_of_the_matrix_itself():
    target, options = load("user-cases/ring"), {"min_eigenvalue": 0.09}
    assert np.linalg.eigvalsh(filled(target))[0] < 0.09
    assert_allclose(
        filled(target, **options),
        conic.greatest_determinant(target, options),
        atol=2e-5,
    )


@pytest.mark.parametrize("floor", [0, 0.05])
def test_beside_a_conflict_the_fill_is_the_best_on_its_face(floor):
    target = np.full((8, 8), np.nan)
    target[:3, :3] = [[1, 0.9, 0.9], [0.9, 1, -0.3], [0.9, -0.3, 1]]
    target[3:, 3:] = load("user-cases/ring") * 0.8 + 0.2 * np.eye(5)
    target[[0, 3, 1, 6], [3, 0, 6, 1]] = 0.3
    matrix, known = filled(target, min_eigenvalue=floor), np.triu(~np.isnan(target))
    block = nearest_correlation(target[:3, :3], min_eigenvalue=floor).matrix
    assert_allclose(matrix[:3, :3], block, atol=1e-6)
    face = scipy.linalg.block_diag(np.linalg.eigh(matrix[:3, :3])[1][:, 1:], np.eye(5))
    core = cp.Variable((7, 7), PSD=True)
    truth = face @ core @ face.T + floor * np.eye(8)
    volume = cp.log_det(core + floor * np.eye(7))
    conic.optimum(cp.Maximize(volume), [truth[known] == matrix[known]])
    assert_allclose(matrix, truth.value, atol=2e-5)


def test_a_cycle_that_allows_only_singular_answers_gets_the_greatest_rank():
    # Three angles of 0.3 between ends 0.9 apart lie in one plane; the fifth is free.
    target = np.full((5, 5), np.nan)
    target[:4, :4] = np.where(conic.lags(4) == 2, np.nan, np.cos(0.3 * conic.lags(4)))
    target[0, 4] = target[4, 0] = 0.5
    matrix = filled(target)
    assert_allclose(matrix[:4, :4], np.cos(0.3 * conic.lags(4)), atol=1e-4)
    assert_allclose(matrix[4, :4], 0.5 * np.cos(0.3 * np.arange(4)), atol=1e-4)


def test_a_matrix_of_low_rank_is_recovered():
    factor = random_factor(np.random.default_rng(0), 14, 2)
    whole = mirrored(factor @ factor.T) + np.eye(14)
    assert_allclose(filled(punctured(whole, 0.3)), whole, atol=1e-6)


def test_known_entries_of_weight_zero_go_before_the_gaps():
    target = load("user-cases/visits")
    weights = 1 - np.eye(6, k=1) * (np.arange(6) == 3)
    assert_allclose(
        filled(target, weights=np.minimum(weights, weights.T)),
        0.8 ** conic.lags(6),
        atol=1e-12,
    )


@pytest.mark.parametrize("seed", [47, 73, 119, 241, 1854])
def test_noise_in_the_face_does_not_stop_the_fill(seed):
    assert mixes.fault(*mixes.mix(seed)) == ""


def test_a_callback_can_stop_the_fill():
    target, steps = 0.5 * load("user-cases/ring") + 0.5 * np.eye(5), []
    with pytest.warns(ConvergenceWarning, match="callback"):
        result = nearest_correlation(
            target,
            missing="ignore",
            callback=lambda step: steps.append(step) or len(steps) > 3,
        )
    assert result.status is Status.INTERRUPTED
    assert_valid(result.matrix)


@pytest.mark.parametrize("features", ["bounds", "tied condition"])
def test_row_blocks_lead_to_the_same_fill(features, monkeypatch):
    monkeypatch.setattr(envelope, "row_block_work", lambda _: 0)
    target, options = conic.draw(2, f"gaps {features}", n=9, noise=0)
    options["min_eigenvalue"] = 0.29
    matrix = conic.solve(target, options).matrix
    assert_allclose(matrix, conic.greatest_determinant(target, options), atol=2e-5)


def test_a_variable_without_weight_keeps_its_entries_beside_a_filled_block():
    target = punctured(standard(30), 0.5)
    matrix, known = filled(target, weights=np.arange(30) > 0), ~np.isnan(target)
    assert_allclose(matrix[known], target[known], atol=1e-5)
