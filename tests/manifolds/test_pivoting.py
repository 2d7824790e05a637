import numpy as np
from numpy.testing import assert_allclose

from pymanopt_cholesky.manifolds.pivoting import pivoted
from tests.support import random_factor


def test_parallel_first_rows_are_pivoted_around():
    factor = random_factor(np.random.default_rng(0), 9, 3)
    factor[1:3] = factor[0]
    manifold, point = pivoted(factor)
    manifold.check_point(point)
    assert_allclose(point @ point.T, factor @ factor.T, atol=1e-14)
    assert np.linalg.matrix_rank(factor[manifold.order[:3]]) == 3


def test_a_factor_that_has_lost_rank_or_is_too_wide_gets_no_triangle():
    factor = random_factor(np.random.default_rng(0), 9, 2)
    assert pivoted(np.pad(factor, ((0, 0), (0, 2)))) is None
    assert pivoted(np.eye(2, 3)) is None
