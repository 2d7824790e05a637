"""The profile of distance against rank."""

import numpy as np
from numpy.testing import assert_allclose

from pymanopt_cholesky import nearest_correlation, rank_profile
from tests.support import (
    random_target,
    standard,
)


def test_rank_profile_matches_separate_calls():
    target = standard(20)
    profile = rank_profile(target, [4, 1, 2, 3, 25], max_distance=1.0)
    assert profile.ranks == (1, 2, 3, 4, 25)
    separate = [nearest_correlation(target, rank).distance for rank in profile.ranks]
    assert_allclose(profile.distances, separate, rtol=1e-9)
    assert_allclose(profile.lower_bounds, separate, rtol=1e-7)
    smallest = profile.ranks[np.argmax(np.array(separate) <= 1)]
    assert profile.best.rank == smallest
    assert rank_profile(target, max_distance=1.0).ranks[-1] == smallest


def test_rank_profile_gives_up_when_rank_no_longer_helps():
    target = random_target(np.random.default_rng(0), 20)
    profile = rank_profile(target, max_distance=0.1, search=False)
    assert profile.best is None
    assert profile.ranks[-1] == nearest_correlation(target).rank + 1
    assert "No rank tried" in str(profile)
