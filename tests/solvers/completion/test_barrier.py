"""The fill where the limits leave no interior."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.speed.common import peak
from benchmarks.workloads import mirrored
from pymanopt_cholesky import (
    ConvergenceWarning,
    Status,
    nearest_correlation,
    thresholds,
)
from pymanopt_cholesky.solvers.completion import fill
from tests import conic
from tests.support import load, random_factor


def floor_and_bounds():
    target, lower = (load(f"user-cases/floor-and-bounds{x}") for x in ("", "-lower"))
    return target, {"lower": lower, "min_eigenvalue": 0.1, "missing": "ignore"}


@pytest.mark.parametrize("early", [0, np.inf])
def test_the_known_determinant(early, monkeypatch):
    monkeypatch.setattr(thresholds, "EARLY_BARRIER_OPERATIONS", early)
    target, options = floor_and_bounds()
    result = nearest_correlation(target, **options)
    assert result.certificate.is_global
    conic.assert_within_limits(result.matrix, target, options)
    assert np.linalg.slogdet(result.matrix)[1] == pytest.approx(-9.4769, abs=1e-4)


def never_settle(monkeypatch):
    """End the method of multipliers after one round, as if it were stuck."""
    rounds = fill.rounds
    monkeypatch.setattr(
        fill, "rounds", lambda *a: [next(rounds(*a))._replace(is_settled=False)]
    )


def test_a_fill_that_is_too_large_to_settle_says_so(monkeypatch):
    never_settle(monkeypatch)
    monkeypatch.setattr(thresholds, "EARLY_BARRIER_OPERATIONS", 0)
    monkeypatch.setattr(thresholds, "MAX_BARRIER_OPERATIONS", 0)
    with pytest.warns(ConvergenceWarning, match="greatest determinant"):
        result = nearest_correlation(load("user-cases/ring"), missing="ignore")
    assert result.status is Status.GAPS_NOT_SETTLED


@pytest.mark.parametrize("floor", [0, 1e-6, 0.01, 0.1])
@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_variable_beside_a_rigid_block_is_independent_of_the_rest(
    seed, bounded, floor
):
    rng = np.random.default_rng(seed)
    factor = random_factor(rng, 9, 2)
    truth = np.eye(10)
    truth[:9, :9] += (1 - floor) * mirrored(factor @ factor.T)
    gaps, lower = conic.lags(10) == 4, None
    gaps[9, 1:9] = gaps[1:9, 9] = True
    truth[9, 0] = truth[0, 9] = 0.5
    if bounded:
        lower = np.where(conic.lags(10) == 4, truth, np.nan)
        lower[9] = lower[:, 9] = np.nan
    matrix = nearest_correlation(
        np.where(gaps, np.nan, truth),
        lower=lower,
        min_eigenvalue=floor,
        missing="ignore",
    ).matrix
    assert_allclose(matrix[:9, :9], truth[:9, :9], atol=1e-6)
    # The last variable follows the first, within the plane that is above the floor.
    planar = factor @ np.linalg.pinv(factor) @ truth[:9, 0]
    assert_allclose(matrix[9, :9], 0.5 * planar / planar[0], atol=1e-5)


@pytest.mark.parametrize(
    "features", ["bounds", "tied", "condition", "free bounds", "tied bounds condition"]
)
@pytest.mark.parametrize("floor", [0, 0.29])
def test_it_meets_every_kind_of_limit_as_a_conic_solver_does(
    features, floor, monkeypatch
):
    never_settle(monkeypatch)
    target, options = conic.draw(2, f"gaps {features}", n=9, noise=0)
    if "condition" in features:
        options["max_condition"] /= 1.19
    options["min_eigenvalue"] = floor
    matrix = conic.solve(target, options).matrix
    conic.assert_within_limits(matrix, target, options)
    assert_allclose(matrix, conic.greatest_determinant(target, options), atol=2e-5)


def test_a_large_tie_takes_the_memory_of_one_move():
    sample = np.corrcoef(np.random.default_rng(0).normal(size=(8, 4)))
    target, tied = np.eye(60), np.zeros((60, 60), int)
    target[:8, :8] = np.where(conic.lags(8) % 4 == 3, np.nan, sample)
    target[8:, 8:], tied[8:, 8:] = np.nan, 1
    target[0, 8] = target[8, 0] = np.nan
    size, result = peak(
        lambda: nearest_correlation(target, tied=tied, missing="ignore")
    )
    assert_allclose(result.matrix[8:, 8:], np.eye(52), atol=1e-6)
    # A row of Newton's equation for each tied entry would take 19 MB, several times.
    assert size < 15e6
