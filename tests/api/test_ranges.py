import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks.workloads import mirrored, noisy
from pymanopt_cholesky import correlation_range, nearest_correlation, thresholds
from tests import conic
from tests.support import load, random_factor, random_target, standard


def conic_range(target, cell):
    matrix, known = cp.Variable(target.shape, PSD=True), np.triu(~np.isnan(target))
    known[cell] = False
    demands = [matrix[known] == target[known]]
    ends = [
        conic.optimum(goal(matrix[cell]), demands)
        for goal in (cp.Minimize, cp.Maximize)
    ]
    return np.where(np.isfinite(ends), ends, np.nan)


@pytest.mark.parametrize(
    "name, cell, ends",
    [
        ("unknown-entry", (0, 1), [0.28, 1]),
        ("two-units", (0, 4), [0, 0.96]),
        ("ring", (0, 2), [0.3187124, 0.9412876]),
    ],
)
def test_the_known_answers(name, cell, ends):
    target = load(f"user-cases/{name}")
    found, known = np.array(correlation_range(target)), ~np.isnan(target)
    assert_allclose([end[cell] for end in found], ends, atol=1e-7)
    assert all(
        np.array_equal(end, end.T) and np.all(end[known] == target[known])
        for end in found
    )


def test_along_a_chain_the_angles_add_up():
    lower, upper = correlation_range(load("user-cases/visits"))
    lags, angle = conic.lags(6), np.arccos(0.8)
    assert_allclose(lower, np.cos(np.minimum(lags * angle, np.pi)), atol=1e-7)
    assert_allclose(upper, np.where(lags == 1, 0.8, 1), atol=1e-7)


@pytest.mark.parametrize("share", [0, 0.15, 0.4, 0.7])
@pytest.mark.parametrize("noise", [0, 0.2])
def test_marked_entries_match_a_conic_solver(share, noise):
    rng = np.random.default_rng(3)
    factor = random_factor(rng, 7, 4)
    target = noisy(0.85 * factor @ factor.T, noise, rng)
    target[mirrored(rng.random((7, 7)) < share)] = np.nan
    marked = np.triu(conic.lags(7) == 2)
    lower, upper = correlation_range(target, marked)
    for cell in map(tuple, np.argwhere(marked)):
        assert_allclose(
            [lower[cell], upper[cell]], conic_range(target, cell), atol=1e-6
        )
    rest = ~(marked | marked.T)
    assert np.array_equal(lower[rest], target[rest], equal_nan=True)


def test_an_entry_that_cannot_mend_the_matrix_gets_nan():
    target = np.eye(4)
    target[:3, :3] = [[1, 0.9, 0.9], [0.9, 1, -0.3], [0.9, -0.3, 1]]
    lower, upper = correlation_range(target, np.ones((4, 4)))
    assert_allclose([lower[1, 2], upper[1, 2]], [0.62, 1], atol=1e-12)
    assert np.isnan(lower[3, :3]).all() and lower[3, 3] == upper[3, 3] == 1


@pytest.mark.parametrize("gaps", [0, 0.25])
def test_our_own_singular_answers_have_no_room(gaps):
    rng = np.random.default_rng(0)
    answer = nearest_correlation(2 * random_target(rng, 10) - np.eye(10)).matrix
    target = np.where(mirrored(rng.random((10, 10)) < gaps), np.nan, answer)
    for end in correlation_range(target, None if gaps else np.ones((10, 10))):
        assert_allclose(end, answer, atol=1e-6)


def test_a_singular_cycle_pins_its_own_gaps_and_leaves_the_others_room():
    target = np.full((5, 5), np.nan)
    target[:4, :4] = np.where(conic.lags(4) == 2, np.nan, np.cos(0.3 * conic.lags(4)))
    target[0, 4] = target[4, 0] = np.cos(1.2)
    lower, upper = correlation_range(target)
    for end, sign in ((lower, 1), (upper, -1)):
        assert_allclose(end[:4, :4], np.cos(0.3 * conic.lags(4)), atol=1e-6)
        assert_allclose(end[4, :4], np.cos(1.2 + sign * 0.3 * np.arange(4)), atol=1e-6)


def test_labels_are_kept_and_the_mask_is_aligned(capsys):
    target = pd.DataFrame(standard(3), list("abc"), list("abc"))
    mask = pd.DataFrame(False, list("cba"), list("cba"))
    mask.loc["a", "b"] = True
    lower, upper = correlation_range(target, mask, progress=True)
    assert lower.loc["b", "a"] < target.loc["a", "b"] < upper.loc["a", "b"]
    assert lower.loc["b", "c"] == target.loc["b", "c"]
    assert "0/1" in capsys.readouterr().err


def test_refusals(monkeypatch):
    cycle = np.where(
        conic.lags(4) == 2, np.nan, 0.9 - 1.8 * (conic.lags(4) == 3)
    ) + 0.1 * np.eye(4)
    for target in (load("user-cases/conflict-with-gaps"), cycle, 2 * np.eye(2)):
        with pytest.raises(ValueError, match="infeasible"):
            correlation_range(target)
    monkeypatch.setattr(thresholds, "MAX_PROGRAM", 3)
    with pytest.raises(ValueError, match="the limit is 3"):
        correlation_range(load("user-cases/ring"))
