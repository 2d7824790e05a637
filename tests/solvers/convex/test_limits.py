"""Ties, a limit on the condition number and free variances, alone and in company."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import ConvergenceWarning, nearest_correlation
from pymanopt_cholesky.linalg.packed import pack
from pymanopt_cholesky.problem.condition import ConditionLimit
from pymanopt_cholesky.solvers.convex.window import WindowSpectrum
from tests import conic
from tests.support import load, random_target, standard


@pytest.mark.parametrize(
    "company", ["", "weights gaps", "fixed bounds floor weights", "metric bounds"]
)
@pytest.mark.parametrize(
    "limit", ["tied", "condition", "tied condition", "free", "free tied condition"]
)
@pytest.mark.parametrize("seed", range(3))
def test_the_distance_is_a_conic_solvers(seed, limit, company):
    target, options = conic.draw(seed, f"{limit} {company}")
    result, truth = conic.solve(target, options), conic.least_distance(target, options)
    assert result.certificate.is_global
    assert result.distance == pytest.approx(truth, abs=1e-6)
    assert result.certificate.lower_bound <= truth + 1e-7
    conic.assert_within_limits(result.matrix, target, options)


def test_the_known_answers():
    tied = nearest_correlation(load("user-cases/lags"), tied=conic.lags(6))
    assert tied.distance == pytest.approx(0.791690208, abs=1e-9)
    limited = nearest_correlation(load("user-cases/far-from-valid"), max_condition=50)
    assert limited.distance == pytest.approx(1.398478607, abs=1e-9)
    assert "condition number at most 50" in str(limited)
    assert not limited.report()["is_singular"]


@pytest.mark.parametrize("ratio", [1, 1.001, 4, 1e4, 1e9, 1e20])
def test_two_variables_have_a_closed_form_at_any_condition_number(ratio):
    result = nearest_correlation([[1, 1.5], [1.5, 1]], max_condition=ratio)
    value = result.matrix[0, 1]
    assert value == pytest.approx((ratio - 1) / (ratio + 1), abs=1e-10)
    assert 1 + value <= ratio * (1 - value) * (1 + 1e-10)
    assert result.certificate.is_global


def test_a_valid_target_is_changed_only_if_its_condition_is_too_high():
    target = np.kron(np.eye(2), standard(3))
    ratio = np.linalg.cond(target)
    assert nearest_correlation(target, max_condition=1.01 * ratio).distance == 0
    assert nearest_correlation(target, max_condition=np.inf).distance == 0
    found = nearest_correlation(target, max_condition=ratio / 2).matrix
    assert np.linalg.cond(found) == pytest.approx(ratio / 2, rel=1e-8)


def test_an_unfinished_matrix_keeps_the_condition_number():
    target = random_target(np.random.default_rng(0), 12)
    with pytest.warns(ConvergenceWarning):
        result = nearest_correlation(target, max_condition=20, max_iterations=1)
    conic.assert_within_limits(result.matrix, target, {"max_condition": 20})


@pytest.mark.parametrize("ratio, offset", [(5, 0), (30, 0), (3, 0.5), (2, 4)])
@pytest.mark.parametrize("shift", [-1, 2])
def test_the_derivative_of_the_window_matches_differences(ratio, offset, shift):
    rng, limit = np.random.default_rng(0), ConditionLimit(ratio, offset)
    state = pack(2 * random_target(rng, 9) + (shift - 2) * np.eye(9))
    change = rng.normal(size=45)
    up, down = (
        WindowSpectrum(state + h * change, limit, np.float64).matrix
        for h in (1e-6, -1e-6)
    )
    derivative = WindowSpectrum(state, limit, np.float64).derivative(np.float64)[0]
    assert_allclose(derivative(change), (up - down) / 2e-6, atol=1e-7)


def test_ties_are_mirrored_and_a_fixed_member_fixes_its_group():
    target, fixed = standard(4) ** 20, np.zeros((4, 4))
    fixed[3, 2], target[0, 1] = 1, target[0, 1] - 0.1
    target[1, 0] = target[0, 1]
    matrix = nearest_correlation(
        target, tied=np.tril(conic.lags(4) + 7 * np.eye(4)), fixed=fixed
    ).matrix
    assert np.all(np.diag(matrix, 1) == target[2, 3])


TRIPLE = np.array([[1, 0.9, 0.8], [0.9, 1, -0.7], [0.8, -0.7, 1]])


@pytest.mark.parametrize(
    "options, words",
    [
        (
            {"tied": conic.lags(3), "fixed": np.ones((3, 3))},
            r"infeasible: \(0, 1\).*\(1, 2\)",
        ),
        ({"tied": np.ones((3, 3)), "fixed": TRIPLE < 0}, "ties are infeasible"),
        (
            {"max_condition": 10, "fixed": TRIPLE == 0.9},
            r"infeasible.*max_condition 10.*\(0, 1\)",
        ),
        ({"max_condition": 10, "rank": 2}, "rank limit"),
        ({"max_condition": 0.5}, "at least 1"),
        ({"max_condition": 10, "method": "newton"}, "auto"),
        ({"tied": TRIPLE}, "whole numbers"),
        ({"tied": np.arange(9).reshape(3, 3)}, "symmetric"),
    ],
)
def test_bad_limits_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        nearest_correlation(TRIPLE, **options)
