"""The first-order gap is never below the true one, and can be made sharp."""

import numpy as np
import pytest
import scipy.sparse

from pymanopt_cholesky.certificates.convex import SlackMatrix
from tests.graphs import cycle, random_graph
from tests.support import random_factor


def polygon(n, turns):
    """Return a stationary point of a ring; for odd n, the best has n // 2 turns."""
    angles = 2 * np.pi * turns * np.arange(n) / n
    return np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize(
    "form", [scipy.sparse.csr_array, scipy.sparse.csr_array.toarray]
)
@pytest.mark.parametrize("size", [1.0, 1e-200, 1e200])
def test_the_best_polygon_is_proven_and_the_next_is_not(form, size):
    n, slopes = 601, form(size * cycle(601))
    best = SlackMatrix(slopes, polygon(n, 300))
    assert best.proves(1e-7 * size)
    assert best.gap < 2e-7 * size

    true = size * n * (np.cos(2 * np.pi * 299 / n) - np.cos(2 * np.pi * 300 / n))
    worse = SlackMatrix(slopes, polygon(n, 299))
    assert worse.within_span() < 1e-10 * size
    assert not worse.proves(0.999 * true)
    down = worse.directions(4, 1e-6 * size, np.random.default_rng(0))
    np.testing.assert_allclose(down.gaps, [true, true], rtol=1e-3)
    # Those two span the best polygon.
    overlap = down.columns.T @ polygon(n, 300)
    assert np.sum(overlap**2) == pytest.approx(n, rel=1e-3)
    worse.narrow(down.gaps[0])
    assert true <= worse.gap <= 1.03 * true


@pytest.mark.parametrize("seed", range(5))
def test_no_matrix_falls_further_than_the_gap(seed):
    rng = np.random.default_rng(seed)
    sizes = scipy.sparse.diags_array(10 ** rng.uniform(-3, 0, 12))
    slopes = scipy.sparse.csr_array(sizes @ random_graph(rng, 12, 3) @ sizes)
    factor, signs = random_factor(rng, 12, 3), rng.choice([-1.0, 1.0], (12, 9999))
    value = np.sum(factor * (slopes @ factor))
    fall = (value - np.sum(signs * (slopes @ signs), axis=0).min()) / 2

    matrix = SlackMatrix(slopes, factor)
    assert matrix.gap >= fall
    matrix.narrow(matrix.directions(3, 0.0, rng).gaps.max(initial=0))
    assert matrix.gap >= fall


def test_without_time_to_factorise_each_entry_is_bounded_on_its_own():
    matrix = SlackMatrix(cycle(5), polygon(5, 2), lambda _: False)
    assert not matrix.proves(0.1)
    assert not matrix.is_in_reach
    assert matrix.gap == pytest.approx(5 + 5 * np.cos(4 * np.pi / 5))


def test_slopes_that_are_zero_leave_no_gap_and_nan_leaves_no_bound():
    assert SlackMatrix(np.zeros((5, 5)), polygon(5, 1)).gap == 0
    matrix = SlackMatrix(np.full((5, 5), np.nan), polygon(5, 1))
    assert not matrix.proves(1e300)
    assert matrix.gap == np.inf
