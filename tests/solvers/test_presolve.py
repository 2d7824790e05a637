"""Groups of variables that nothing links."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from pymanopt_cholesky import nearest_correlation
from tests.support import assert_valid, random_norm, random_target, symmetric


def shuffled_blocks(rng, sizes):
    """Return a target that is 0 between its groups, and the group of each variable."""
    target = scipy.linalg.block_diag(*(random_target(rng, size) for size in sizes))
    order = rng.permutation(len(target))
    return target[np.ix_(order, order)], np.repeat(range(len(sizes)), sizes)[order]


@pytest.mark.parametrize("kind", ["equal", "variable", "entry"])
@pytest.mark.parametrize("between", [0, np.nan])
def test_blocks_get_the_answers_that_they_would_alone(kind, between):
    rng = np.random.default_rng(0)
    target, group = shuffled_blocks(rng, [1, 2, 7, 12])
    apart, norm = group[:, None] != group, random_norm(rng, len(target), kind)
    result = nearest_correlation(
        np.where(apart, between, target), **norm, missing="ignore"
    )
    squares = 0
    for own in (np.flatnonzero(group == k) for k in (1, 2, 3)):
        part = {name: w[np.ix_(*w.ndim * [own])] for name, w in norm.items()}
        alone = nearest_correlation(target[np.ix_(own, own)], **part)
        assert_allclose(result.matrix[np.ix_(own, own)], alone.matrix, atol=1e-6)
        squares += alone.distance**2
    assert_valid(result.matrix)
    assert np.all(result.matrix[apart] == 0)
    assert result.distance == pytest.approx(np.sqrt(squares), rel=1e-8)
    assert result.history[-1].cost == pytest.approx(result.distance**2 / 4, rel=1e-6)
    assert result.certificate.is_global


@pytest.mark.parametrize("link", ["lower", "metric"])
def test_a_bound_or_a_metric_links_blocks(link):
    rng = np.random.default_rng(0)
    target, group = shuffled_blocks(rng, [4, 5])
    options = {"lower": 0.1} if link == "lower" else random_norm(rng, 9, link)
    result = nearest_correlation(target, **options)
    linked = target + symmetric(1e-12 * (group[:, None] != group))
    assert result.distance == pytest.approx(
        nearest_correlation(linked, **options).distance
    )
    assert np.abs(result.matrix[group[:, None] != group]).max() > 0.01
    assert result.certificate.is_global


def test_a_contradiction_in_one_block_is_named_by_its_place_in_the_whole():
    target, fixed = np.eye(7), np.zeros((7, 7), bool)
    target[0, 2] = target[2, 0] = 0.5
    cells = {(1, 4): 0.9, (4, 6): 0.9, (1, 6): -0.9}
    for (i, j), value in cells.items():
        target[i, j] = target[j, i] = value
        fixed[i, j] = fixed[j, i] = True
    with pytest.raises(ValueError, match="infeasible") as caught:
        nearest_correlation(target, fixed=fixed)
    assert all(str(cell) in str(caught.value) for cell in cells)
