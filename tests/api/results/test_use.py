"""Factorising an answer, and sampling from it."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import correlation_of, nearest_correlation, nearest_covariance
from tests.support import load, standard

FAR = load("user-cases/far-from-valid")
SCALED = FAR * np.outer(*2 * [np.arange(8)])
ANSWERS = {
    "singular": lambda: nearest_correlation(FAR),
    "low rank": lambda: nearest_correlation(FAR, 2, search=False),
    "floor": lambda: nearest_correlation(FAR, 2, search=False, min_eigenvalue=0.2),
    "duplicate": lambda: nearest_correlation(load("user-cases/duplicate-variable")),
    "covariance": lambda: nearest_covariance(SCALED, min_eigenvalue=0.1),
    "free": lambda: nearest_covariance(SCALED, variances="free", min_eigenvalue=2),
    "pickled": lambda: pickle.loads(
        pickle.dumps(nearest_covariance(SCALED, upper=0.5))
    ),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_the_factor_and_the_draws_give_the_matrix(name):
    result = ANSWERS[name]()
    matrix, lower = result.matrix, result.cholesky()
    assert not np.triu(lower, 1).any() and lower.diagonal().min() >= 0
    assert_allclose(lower @ lower.T, matrix, rtol=0, atol=1e-10 * matrix.max())
    draws = result.sample(40_000)
    # The standard error of a covariance is at most sqrt(2 / size) of its scale.
    errors = 5 * np.sqrt(2 / 40_000 * np.outer(matrix.diagonal(), matrix.diagonal()))
    assert np.all(np.abs(draws.T @ draws / 40_000 - matrix) <= errors)
    assert (
        ("singular" in str(result))
        == result.report()["is_singular"]
        == (name not in ("floor", "free"))
    )


def test_a_definite_matrix_gets_numpys_factor():
    assert_allclose(
        nearest_correlation(standard(9)).cholesky(),
        np.linalg.cholesky(standard(9)),
        atol=1e-13,
    )


def test_labels_and_seeds():
    result = nearest_correlation(pd.DataFrame(FAR, list("abcdefgh"), list("abcdefgh")))
    assert result.cholesky().loc["a", "a"] == pytest.approx(1)
    assert list(result.sample(3).columns) == list("abcdefgh")
    assert result.sample(3, seed=1).equals(result.sample(3, np.random.default_rng(1)))
    assert not result.sample(3, seed=1).equals(result.sample(3))
    assert "min_eigenvalue" in str(result)
    with pytest.raises(ValueError, match="size must be at least 0"):
        result.sample(-1)


def test_sampling_a_low_rank_forms_no_square():
    observations = np.random.default_rng(0).normal(size=(3, 4000))
    result = nearest_correlation(correlation_of(observations), 2, min_eigenvalue=0.0)
    tracemalloc.start()
    shape, peak = result.sample(5).shape, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert shape == (5, 4000) and peak < 4000**2 / 8


def test_no_limit_makes_a_matrix_with_a_zero_variance_definite():
    result = nearest_covariance(SCALED, max_condition=10)
    assert result.report()["is_singular"] and "without variance" in str(result)
