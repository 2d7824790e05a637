import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky.linalg.tiles import Edges, Strip, Tiling
from tests.support import random_target, sparse_weights

N = 600


@pytest.mark.parametrize(
    "pattern, kind, share",
    [
        ("full", Strip, 1.2),
        ("band", Strip, 0.5),
        ("scattered", Edges, 0.35),
        ("three rows", Edges, 0.25),
    ],
)
def test_a_cover_is_exact_and_its_size_follows_the_weights(pattern, kind, share):
    rng = np.random.default_rng(0)
    weights, target = sparse_weights(rng, N, pattern), random_target(rng, N)
    tiling, block = Tiling(weights, target, np.float64), rng.normal(size=(N, 3))
    assert all(isinstance(tile, kind) for tile in tiling.tiles)
    assert tiling.size < share * N**2
    assert_allclose(tiling.times(block), weights @ block, atol=1e-12)
    total = sum(
        tile.copies * np.sum(tile.weights * tile.target * tile.products(block, block))
        for tile in tiling.tiles
    )
    assert total == pytest.approx(np.sum(weights * target * (block @ block.T)))


def test_no_weights_need_no_tiles():
    tiling = Tiling(np.zeros((4, 4)), np.eye(4), np.float32)
    assert not tiling.times(np.ones((4, 2), np.float32)).any()
