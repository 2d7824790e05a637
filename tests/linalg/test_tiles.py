import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky.linalg.tiles import cover
from tests.support import random_target, sparse_weights

N = 600


@pytest.mark.parametrize(
    "pattern, share",
    [("full", 1.2), ("band", 0.5), ("scattered", 0.35), ("three rows", 0.25)],
)
def test_a_cover_is_exact_and_its_size_follows_the_weights(pattern, share):
    rng = np.random.default_rng(0)
    weights, target = sparse_weights(rng, N, pattern), random_target(rng, N)
    (tiles, size), block = cover(weights > 0), rng.normal(size=(N, 3))
    assert size < share * N**2
    product, total = np.zeros((N, 3), order="F"), 0.0
    for tile in tiles:
        own = tile.weights(weights, np.float64)
        tile.add_times(own, block, product)
        total += np.sum(
            own * tile.cut(target, np.float64) * tile.products(block, block)
        )
    assert_allclose(product, weights @ block, atol=1e-12)
    assert 2 * total == pytest.approx(np.sum(weights * target * (block @ block.T)))


def test_no_weights_need_no_tiles():
    assert cover(np.zeros((4, 4), bool)) == ([], 0)
