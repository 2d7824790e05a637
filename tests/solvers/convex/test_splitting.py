"""Problems without a rank limit, against a conic solver."""

import warnings

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pymanopt_cholesky import nearest_correlation
from tests.support import (
    NORMS,
    UNEVEN_NORMS,
    assert_valid,
    distance,
    random_factor,
    random_norm,
    random_target,
    standard,
    symmetric,
    weigh,
)


def conic_distance(
    target, norm, min_eigenvalue=0.0, fixed=None, lower=None, upper=None
):
    n = len(target)
    matrix, above = (
        cp.Variable((n, n), symmetric=True),
        np.triu(np.ones((n, n), bool), 1),
    )
    demands = [matrix >> min_eigenvalue * np.eye(n), cp.diag(matrix) == 1]
    if fixed is not None and fixed.any():
        demands.append(matrix[fixed & above] == target[fixed & above])
    if lower is not None:
        demands += [matrix[above] >= lower[above], matrix[above] <= upper[above]]
    if "metric" in norm:
        root = np.linalg.cholesky(norm["metric"])
        residual = root.T @ (matrix - target) @ root
    else:
        residual = cp.multiply(np.sqrt(weigh(np.ones((n, n)), **norm)), matrix - target)
    # Clarabel loses digits to a metric far from unit size.
    unit = np.linalg.norm(norm["metric"], 2) if "metric" in norm else 1
    conic = cp.Problem(cp.Minimize(cp.norm(residual / unit, "fro")), demands)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return unit * conic.solve("CLARABEL")


def random_problem(seed, n, kind, floor, fixing, bounding):
    """Draw an invalid target, and limits that one valid matrix is known to meet."""
    rng = np.random.default_rng(seed)
    factor = random_factor(rng, n, n)
    valid = symmetric(0.8 * factor @ factor.T + 0.2 * np.eye(n))
    target, limits = random_target(rng, n), {"min_eigenvalue": floor}
    if fixing:
        limits["fixed"] = symmetric(np.triu(rng.random((n, n)) < 0.3, 1))
        target = np.where(limits["fixed"], valid, target)
    if bounding:
        limits |= {"lower": np.minimum(valid, -0.2), "upper": np.maximum(valid, 0.3)}
    return target, random_norm(rng, n, kind), limits


problems = st.builds(
    random_problem,
    st.integers(0, 10**6),
    st.integers(2, 10),
    st.sampled_from(NORMS + UNEVEN_NORMS),
    st.sampled_from([0.0, 0.1]),
    st.booleans(),
    st.booleans(),
)


def assert_same_minimum(found, target, norm, limits):
    # Clarabel's answers are good to about 1e-8 of the weighted size of the data.
    size = distance(np.ones_like(target), 0 * target, **norm)
    expected = conic_distance(target, norm, **limits)
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-7 * size)


@settings(max_examples=200)
@given(problems)
@example(random_problem(362, 3, "two levels", 0.1, True, False))
def test_random_mixes_agree_with_a_conic_solver(problem):
    target, norm, limits = problem
    result = nearest_correlation(target, **norm, **limits)
    matrix, floor = result.matrix, limits["min_eigenvalue"]
    assert_valid(matrix, floor=floor)
    assert_same_minimum(result.distance, target, norm, limits)
    assert result.distance == pytest.approx(distance(matrix, target, **norm), abs=1e-7)
    assert result.certificate.is_global
    assert result.constraint_violation == 0
    product = (
        floor * np.eye(len(target)) + (1 - floor) * result.factor @ result.factor.T
    )
    assert_allclose(matrix, product, rtol=0, atol=1e-10)
    if "fixed" in limits:
        assert np.array_equal(matrix[limits["fixed"]], target[limits["fixed"]])
    if "lower" in limits:
        off = ~np.eye(len(target), dtype=bool)
        assert np.all(
            (limits["lower"] <= matrix)[off] & (matrix <= limits["upper"])[off]
        )


@given(problems)
def test_the_bound_of_an_unfinished_run_is_below_the_minimum(problem):
    target, norm, limits = problem
    least = nearest_correlation(target, **norm, **limits).distance
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        early = nearest_correlation(target, **norm, **limits, max_iterations=2)
    assert_valid(early.matrix, floor=limits["min_eigenvalue"])
    assert early.certificate.lower_bound <= least * (1 + 1e-9) + 1e-9


def test_bounds_on_entries_without_weight_converge():
    target, norm, limits = random_problem(0, 40, "zeros", 0.1, False, True)
    result = nearest_correlation(target, **norm, **limits)
    assert_valid(result.matrix, floor=0.1)
    assert result.certificate.is_global


@pytest.mark.parametrize(
    "method", ["dual-newton", "trust-regions", "conjugate-gradient", "newton"]
)
@pytest.mark.parametrize("kind", ["equal", "variable", "metric"])
def test_methods_agree(method, kind):
    target, norm, limits = random_problem(1, 12, kind, 0.0, False, False)
    result = nearest_correlation(target, method=method, **norm)
    assert_same_minimum(result.distance, target, norm, limits)
    assert result.certificate.is_global
    stage = "dual" if method == "dual-newton" else "descent"
    assert stage in {step.stage for step in result.history}


@pytest.mark.parametrize("kind", ["entry", "metric"])
def test_a_start_at_the_answer_saves_steps(kind):
    target, norm, limits = random_problem(0, 25, kind, 0.0, False, False)
    cold = nearest_correlation(target, **norm, **limits)
    warm = nearest_correlation(target, **norm, **limits, initial=cold.factor)
    assert warm.certificate.is_global
    assert warm.distance == pytest.approx(cold.distance, rel=1e-8)
    assert len(warm.history) < len(cold.history) / 2


@pytest.mark.parametrize("kind", ["equal", "entry", "metric"])
@pytest.mark.parametrize("fixing", [False, True])
def test_the_certificate_takes_over_the_solvers_proof(kind, fixing, monkeypatch):
    target, norm, limits = random_problem(0, 12, kind, 0.0, fixing, False)
    result = nearest_correlation(target, **norm, **limits)
    for module in (np.linalg, scipy.linalg):
        for name in ("eigh", "eigvalsh"):
            monkeypatch.delattr(module, name)
    assert result.certificate.is_global


@pytest.mark.parametrize("orders", [4, 8, 12])
def test_variable_weights_of_any_spread_are_proven(orders):
    rng = np.random.default_rng(orders)
    target, weights = random_target(rng, 30), 10 ** (orders * rng.random(30) / 2)
    result = nearest_correlation(target, weights=weights)
    by_entry = nearest_correlation(target, weights=np.outer(weights, weights))
    assert result.certificate.is_global and by_entry.certificate.is_global
    assert result.distance == pytest.approx(by_entry.distance, rel=1e-7)


@pytest.mark.parametrize("observations", [20, 500])
def test_a_valid_matrix_is_unchanged_even_if_singular(observations):
    target = np.corrcoef(np.random.default_rng(0).normal(size=(100, observations)))
    result = nearest_correlation(target)
    assert_allclose(result.matrix, target, rtol=0, atol=1e-15)
    assert result.distance == 0
    assert result.rank == min(100, observations - 1)
    assert_allclose(result.factor @ result.factor.T, target, atol=1e-12)


@pytest.mark.parametrize("size", [10, 1e4, 1e8])
@pytest.mark.parametrize("rank", [None, 3])
def test_entries_far_beyond_one_are_repaired(size, rank):
    target = size * (random_target(np.random.default_rng(0), 12) - np.eye(12)) + np.eye(
        12
    )
    result = nearest_correlation(target, rank, search=False)
    assert_valid(result.matrix, rank)
    assert result.distance <= distance(np.ones((12, 12)), target)


def test_a_floor_makes_the_answer_fit_for_simulation():
    target = random_target(np.random.default_rng(0), 30)
    matrix = nearest_correlation(target, min_eigenvalue=1e-6).matrix
    root = np.linalg.cholesky(matrix)
    assert_allclose(root @ root.T, matrix, atol=1e-14)
    assert np.isfinite(scipy.stats.multivariate_normal(cov=matrix).logpdf(np.zeros(30)))


@pytest.mark.parametrize("rank", [None, 3])
def test_missing_entries_of_a_valid_matrix_are_completed(rank):
    rng = np.random.default_rng(0)
    factor = random_factor(rng, 40, 3)
    whole = standard(40) if rank is None else factor @ factor.T
    gaps = symmetric(np.triu(rng.random((40, 40)) < 0.3, 1))
    result = nearest_correlation(np.where(gaps, np.nan, whole), rank, missing="ignore")
    assert_allclose(result.matrix[~gaps], whole[~gaps], atol=1e-10)
    assert np.array_equal(result.filled, gaps)
    assert result.certificate.is_global


def test_a_variable_with_no_known_entry_is_filled_in():
    target = random_target(np.random.default_rng(0), 6)
    expected = nearest_correlation(target[1:, 1:]).distance
    target[0] = target[:, 0] = np.nan
    for rank in (None, 5):
        result = nearest_correlation(target, rank, missing="ignore")
        assert result.distance == pytest.approx(expected)


@pytest.mark.parametrize("gaps", [False, True])
def test_a_stress_test_of_nearly_full_rank_takes_few_steps(gaps):
    rng = np.random.default_rng(0)
    target = np.corrcoef(rng.normal(size=(150, 900)) + 0.6 * rng.normal(size=900))
    fixed = np.zeros((150, 150), bool)
    fixed[:10, :20] = fixed[:20, :10] = True
    target[fixed], target[:10, :10] = -0.2, 0.9 + 0.1 * np.eye(10)
    if gaps:
        target[symmetric(rng.random((150, 150)) < 0.02) & ~fixed] = np.nan
    result = nearest_correlation(target, fixed=fixed, missing="ignore")
    assert np.array_equal(result.matrix[fixed], target[fixed])
    assert result.certificate.is_global
    assert len(result.history) < 80
