"""Rank 1, against every choice of signs."""

import itertools

import numpy as np
import pytest

from pymanopt_cholesky import nearest_correlation
from tests.support import (
    NORMS,
    distance,
    random_norm,
    random_target,
)


@pytest.mark.parametrize("kind", NORMS)
def test_rank_one_is_exact_for_few_variables(kind):
    rng = np.random.default_rng(3)
    target, norm = random_target(rng, 9), random_norm(rng, 9, kind)
    signs = itertools.product((1, -1), repeat=9)
    least = min(distance(np.outer(each, each), target, **norm) for each in signs)
    result = nearest_correlation(target, 1, **norm)
    assert result.distance == pytest.approx(least)
    assert result.certificate.is_global


@pytest.mark.parametrize("kind", NORMS)
@pytest.mark.parametrize("n", [20, 45])
def test_rank_one_cannot_be_improved_by_a_flip(kind, n):
    rng = np.random.default_rng(4)
    target, norm = random_target(rng, n), random_norm(rng, n, kind)
    result = nearest_correlation(target, 1, **norm)
    flipped = result.factor.T * (1 - 2 * np.eye(n))
    least = min(distance(np.outer(each, each), target, **norm) for each in flipped)
    assert result.distance <= least * (1 + 1e-12)
    assert result.certificate.is_global == (n == 20)
