"""Targets that are never formed: correlations of observations, and sparse matrices."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

from pymanopt_cholesky import certify, correlation_of, nearest_correlation
from tests.support import distance, random_factor, standard


def observations(n, count=40, noise=0.5):
    rng = np.random.default_rng(0)
    common = rng.normal(size=(count, 3)) @ random_factor(rng, n, 3).T
    return 100 + common + noise * rng.normal(size=(count, n))


def banded(n):
    return scipy.sparse.diags_array([0.7, 1.0, 0.7], offsets=[-1, 0, 1], shape=(n, n))


@pytest.mark.parametrize(
    "options",
    [
        {"rank": 1},
        {"rank": 3},
        {"rank": 3, "weights": np.linspace(1, 4, 300)},
        {"rank": 3, "min_eigenvalue": 0.1},
        {"rank": 3, "weights": np.ones((300, 300)) + standard(300)},
        {"rank": 39},
        {},
        {"min_eigenvalue": 0.1},
    ],
    ids=lambda options: ",".join(options),
)
def test_observations_give_the_answer_of_their_correlation_matrix(options):
    data = observations(300)
    result = nearest_correlation(correlation_of(data), search=False, **options)
    dense = nearest_correlation(np.corrcoef(data.T), search=False, **options)
    assert result.distance == pytest.approx(dense.distance, abs=1e-10)
    assert_allclose(result.matrix, dense.matrix, atol=1e-5)
    assert result.certificate.is_global == dense.certificate.is_global
    assert result.certificate.lower_bound <= dense.distance * (1 + 1e-12) + 1e-12


@pytest.mark.parametrize("floor", [0, 0.02])
@pytest.mark.parametrize("rank", [2, 3, 4, 8])
@pytest.mark.parametrize("noise", [0.3, 1, 3])
def test_the_inertia_count_agrees_with_the_dense_test(rank, noise, floor):
    data = observations(250, noise=noise)
    options = {"min_eigenvalue": floor, "search": False}
    result = nearest_correlation(correlation_of(data), rank, **options)
    dense = nearest_correlation(np.corrcoef(data.T), rank, initial=result, **options)
    assert result.certificate.is_global == dense.certificate.is_global
    assert 0 < result.certificate.lower_bound <= dense.distance * (1 + 1e-12)


@pytest.mark.parametrize("noise", [0, 1e-7, 1e-4])
def test_a_close_fit_to_observations_keeps_its_digits(noise):
    data = observations(300, noise=noise)
    result = nearest_correlation(correlation_of(data), 3)
    truth = distance(result.matrix, np.corrcoef(data.T))
    assert result.distance == pytest.approx(truth, rel=1e-4, abs=1e-10)
    assert truth <= 300 * noise + 1e-10
    assert result.certificate.is_global


def test_more_observations_than_variables():
    data = observations(210, count=300)
    assert_allclose(
        nearest_correlation(correlation_of(data)).matrix,
        np.corrcoef(data.T),
        atol=1e-13,
    )


def test_a_sparse_target_is_solved_and_says_that_it_has_no_proof():
    target = banded(250)
    result = nearest_correlation(target, 3, search=False)
    dense = nearest_correlation(target.toarray(), 3, initial=result, search=False)
    assert result.distance == pytest.approx(dense.distance, rel=1e-12)
    assert (
        0.9 * result.distance
        < result.certificate.lower_bound
        <= dense.certificate.lower_bound
    )
    assert "sparse" in result.certificate.reason
    assert certify(target, result.factor).distance == pytest.approx(result.distance)
    assert nearest_correlation(target).certificate.is_global


@pytest.mark.parametrize("rank", [1, 3])
@pytest.mark.parametrize("sparse", [False, True])
def test_nothing_of_size_n_by_n_is_formed(sparse, rank):
    n = 4000
    if sparse:
        block = scipy.sparse.csr_array(np.full((8, 8), 0.5) + np.eye(8) / 2)
        target = scipy.sparse.block_diag([block] * (n // 8))
    else:
        target = correlation_of(observations(n, noise=2))
    tracemalloc.start()
    summary = str(nearest_correlation(target, rank, hops=3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert f"rank {rank}" in summary
    assert peak < 2 * n * n


def test_a_dense_run_holds_at_most_four_matrices():
    target = np.corrcoef(observations(1200, noise=2).T)
    tracemalloc.start()
    result = nearest_correlation(target, 5, hops=2)
    assert result.matrix.shape == target.shape
    assert result.certificate.lower_bound > 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= 4 * target.nbytes


def test_columns_of_a_frame_become_labels():
    data = pd.DataFrame(observations(4), columns=list("abcd"))
    pd.testing.assert_frame_equal(
        nearest_correlation(correlation_of(data)).matrix, data.corr()
    )


@pytest.mark.parametrize(
    "data, complaint",
    [
        ([[1, 2], [1, 3]], "variable 0 are constant"),
        ([[1, 2], [3, np.nan]], "nan in row 1 of variable 1"),
        ([[1, 2]], "at least 2 rows"),
    ],
)
def test_bad_observations_are_refused(data, complaint):
    with pytest.raises(ValueError, match=complaint):
        correlation_of(data)


def test_bad_sparse_targets_are_refused():
    with pytest.raises(ValueError, match="triangle"):
        nearest_correlation(scipy.sparse.triu(banded(5)), 2)
    with pytest.raises(ValueError, match="finite"):
        nearest_correlation(banded(5).tocsr() * np.inf, 2)
    with pytest.raises(ValueError, match="needs the dense 40000 x 40000"):
        nearest_correlation(banded(40_000))


def test_many_rows_reach_a_stationary_point():
    data = observations(6000, noise=2)
    factor = nearest_correlation(correlation_of(data), 6, search=False).factor
    scores = (data - data.mean(axis=0)) / (data.std(axis=0) * np.sqrt(len(data)))
    gradient = factor @ (factor.T @ factor) - scores.T @ (scores @ factor)
    tangent = gradient - np.sum(gradient * factor, axis=1, keepdims=True) * factor
    assert np.linalg.norm(tangent) < 1e-6 * np.linalg.norm(gradient)
