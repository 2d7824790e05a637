import itertools

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_allclose

from pymanopt_cholesky import (
    copula_correlation,
    nearest_correlation,
    pairwise_correlation,
    thresholds,
)
from pymanopt_cholesky.api.targets import rank_correlations
from tests.support import load


@pytest.mark.parametrize("way", ["spearman", "kendall", "kendall by sorting"])
@pytest.mark.parametrize("gaps", [0, 0.4])
def test_gaps_and_ties_are_treated_as_in_scipy(way, gaps, monkeypatch):
    monkeypatch.setattr(rank_correlations, "_BLOCK", 3)
    if "sorting" in way:
        monkeypatch.setattr(thresholds, "KENDALL_SIGN", np.inf)
    rng, method = np.random.default_rng(0), way.split()[0]
    data = rng.normal(size=(14, 8)).round()
    data[:, 1], data[:, 2] = rng.normal(size=14), 5
    data[:, 4:][rng.random((14, 4)) < gaps] = np.nan
    data[1:, 7] = np.nan if gaps else data[1:, 7]
    expected = np.where(np.eye(8), 1, np.nan)
    measure = scipy.stats.spearmanr if method == "spearman" else scipy.stats.kendalltau
    for i, j in itertools.permutations(range(8), 2):
        x, y = data[~np.isnan(data[:, i] + data[:, j])][:, [i, j]].T
        if len(x) and np.ptp(x) and np.ptp(y):
            expected[i, j] = measure(x, y).statistic
    found, counts = pairwise_correlation(data, method)
    assert_allclose(found, expected, atol=1e-14)
    assert np.array_equal(counts, pairwise_correlation(data).counts)


@pytest.mark.parametrize(
    "measure, expected", [("spearman", 0.043204321), ("kendall", 0.507305936)]
)
def test_the_known_answers(measure, expected):
    target = copula_correlation(load("user-cases/rank-correlations"), measure)
    assert nearest_correlation(target).distance == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("measure", ["spearman", "kendall"])
def test_conversion_recovers_the_correlation_of_normal_draws(measure):
    draws = nearest_correlation([[1, 0.6], [0.6, 1]]).sample(20_000)
    ranks = pairwise_correlation(
        pd.DataFrame(np.exp(draws), columns=["a", "b"]), measure
    ).correlation
    assert copula_correlation(ranks, measure).loc["a", "b"] == pytest.approx(
        0.6, abs=0.012
    )
    ends = [[1, -1, np.nan], [-1, 1, 0], [np.nan, 0, 1]]
    assert np.array_equal(copula_correlation(ends, measure), ends, equal_nan=True)


def test_refusals():
    with pytest.raises(ValueError, match="pearson, spearman, kendall"):
        pairwise_correlation(np.eye(3), "tau")
    with pytest.raises(ValueError, match="measure must be"):
        copula_correlation(np.eye(3), "pearson")
    with pytest.raises(ValueError, match=r"found 1.5 at \(0, 1\)"):
        copula_correlation([[1, 1.5], [1.5, 1]], "kendall")
