import numpy as np
import pytest
from scipy import stats

from pymanopt_cholesky import random_rate_correlation


def entry(i, j, g2, g3, g4):
    return np.exp(-g2 * abs(i - j) / max(i, j) ** g3 - g4 * abs(i**0.5 - j**0.5))


def recover_parameters(matrix):
    """Read g2, g3 and g4 off the entries alone."""
    logs = -np.log(matrix)
    # The g4 term is additive along a path, so it cancels from a triangle of entries.
    first = logs[0, 1] + logs[1, 3] - logs[0, 3]  # g2 (2**-g3 - 4**-g3)
    second = logs[1, 3] + logs[3, 7] - logs[1, 7]  # g2 (4**-g3 - 8**-g3) * 2
    g3 = np.log2(2 * first / second)
    g2 = first / (2**-g3 - 4**-g3)
    return g2, g3, logs[0, 3] - 3 * g2 / 4**g3


def test_every_entry_follows_the_formula():
    matrix = random_rate_correlation(12, seed=3)
    parameters = recover_parameters(matrix)
    times = range(1, 13)
    expected = [[entry(i, j, *parameters) for j in times] for i in times]
    np.testing.assert_allclose(matrix, expected, rtol=1e-12)
    assert np.array_equal(matrix, matrix.T)
    assert np.all(np.diag(matrix) == 1)


def test_parameters_have_the_published_distribution():
    rng = np.random.default_rng(0)
    draws = [random_rate_correlation(8, seed=rng) for _ in range(3000)]
    g2, g3, g4 = np.transpose([recover_parameters(draw) for draw in draws])
    assert stats.kstest(g2, stats.norm(0.480, 0.099).cdf).pvalue > 0.01
    assert stats.kstest(g3, stats.norm(1.511, 0.289).cdf).pvalue > 0.01
    uncut = stats.truncnorm(-0.186 / 0.127, np.inf, 0.186, 0.127)
    assert stats.kstest(g4[g4 > 1e-10], uncut.cdf).pvalue > 0.01
    floored = int(np.sum(np.abs(g4) <= 1e-10))
    assert stats.binomtest(floored, 3000, stats.norm.cdf(-0.186 / 0.127)).pvalue > 0.01
    assert g4.min() > -1e-10


def test_seed_alone_decides_the_matrix():
    matrix = random_rate_correlation(5, seed=1)
    assert np.array_equal(matrix, random_rate_correlation(5, seed=1))
    assert not np.array_equal(matrix, random_rate_correlation(5, seed=2))
    assert np.random.random() == np.random.RandomState(0).random()


def test_bad_arguments():
    with pytest.raises(ValueError, match="n must be at least 1"):
        random_rate_correlation(0)
    with pytest.raises(TypeError, match="seed"):
        random_rate_correlation(3, seed=1.5)
