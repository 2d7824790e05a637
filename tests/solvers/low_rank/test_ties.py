import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import nearest_correlation, thresholds
from tests import conic
from tests.support import (
    assert_valid,
    distance,
    random_target,
    standard,
    symmetric,
)


def test_lags_at_rank_two_are_the_best_cosine():
    target, lags = standard(7) ** 3, conic.lags(7)
    result = nearest_correlation(target, 2, tied=lags, search=False)
    angles = np.linspace(0, np.pi, 200_001)[:, None, None]
    best = np.sqrt(np.sum((np.cos(angles * lags) - target) ** 2, axis=(1, 2)).min())
    assert result.distance == pytest.approx(best, abs=1e-7)
    conic.assert_within_limits(result.matrix, target, {"tied": lags})
    assert_valid(result.matrix, 2)


def test_sectors_too_large_for_the_rank_collapse():
    members = np.arange(15) // 5
    target = np.where(members[:, None] == members, 0.6, 0.2) + 0.4 * np.eye(15)
    within = conic.sectors(members) * (members[:, None] == members)
    result = nearest_correlation(target, 3, tied=within, search=False)
    assert result.converged
    assert_allclose(
        result.matrix, np.where(members[:, None] == members, 1, 0.2), atol=1e-6
    )


@pytest.mark.parametrize("seed", range(6))
def test_rank_one_is_the_best_choice_of_signs(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    target, weights = random_target(rng, 7), symmetric(rng.uniform(0.1, 3, (7, 7)))
    groups = symmetric(rng.integers(1, 4, (7, 7)) * (rng.random((7, 7)) < 0.3))
    groups[[0, 1, 2, 3], [1, 0, 3, 2]] = 5
    np.fill_diagonal(groups, 0)
    lower = np.full((7, 7), np.nan)
    lower[4, 5] = 0
    options = {"tied": groups, "weights": weights, "lower": lower}
    best = min(
        distance(matrix, target, weights=weights)
        for signs in itertools.product([1, -1], repeat=7)
        if (matrix := np.outer(signs, signs))[4, 5] > 0
        and all(np.ptp(matrix[groups == g]) == 0 for g in np.unique(groups[groups > 0]))
    )
    result = nearest_correlation(target, 1, **options)
    assert result.distance == pytest.approx(best, rel=1e-12)
    assert result.certificate.is_global
    monkeypatch.setattr(thresholds, "SIGN_TABLE_OPERATIONS", 0)
    flipped = nearest_correlation(target, 1, **options)
    conic.assert_within_limits(flipped.matrix, target, options)
    assert best * (1 - 1e-12) <= flipped.distance <= 1.1 * best
