"""Every norm keeps the contract that solvers rely on. Add a new one to `NORMS`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky.problem.norms.metric import MetricNorm
from pymanopt_cholesky.problem.norms.weights import EntryNorm, VariableNorm
from pymanopt_cholesky.problem.targets.base import DenseTarget
from tests.support import random_factor, random_target, symmetric

RNG = np.random.default_rng(0)
TARGET, DIFFERENCE = random_target(RNG, 6), random_target(RNG, 6) - np.eye(6)
SCALES = RNG.uniform(0.1, 3, 6)
NORMS = {
    "equal": VariableNorm(6),
    "variable": VariableNorm(6, SCALES),
    "lopsided": VariableNorm(6, np.append(1e8, SCALES[1:])),
    "entry": EntryNorm(symmetric(RNG.uniform(0.1, 3, (6, 6)))),
    "product by entry": EntryNorm(np.outer(SCALES, SCALES)),
    "metric": MetricNorm(SCALES, np.linalg.qr(RNG.normal(size=(6, 6)))[0]),
}
pytestmark = pytest.mark.parametrize("norm", NORMS.values(), ids=NORMS)


def test_entry_weights_and_metric_make_up_the_norm(norm):
    expected, metric = norm.entry_weights() * TARGET, norm.metric()
    assert norm.is_separable == (metric is None)
    if metric is not None:
        expected += metric @ TARGET @ metric
    assert_allclose(norm.apply(TARGET), expected, rtol=1e-12)
    block = np.eye(6)[:, :2]
    product = norm.weighted_target(DenseTarget(TARGET))
    assert_allclose(product(block), expected @ block, rtol=1e-12)


def test_the_simplified_norm_and_the_minorant_off_the_diagonal(norm):
    simpler, ratio = norm.simplified(DenseTarget(TARGET))
    squared = norm.squared(DIFFERENCE)
    assert ratio * simpler.squared(DIFFERENCE) == pytest.approx(squared, rel=1e-12)
    assert norm.minorant().squared(DIFFERENCE) <= squared * (1 + 1e-12)


def test_the_product_form_gives_the_residual_of_a_factor(norm):
    product, point = norm.product_form(), random_factor(np.random.default_rng(1), 6, 2)
    assert (product is norm) == norm.is_product
    residual = point @ point.T - TARGET
    squared, image = product.residual(DenseTarget(TARGET), point)
    assert squared == pytest.approx(product.squared(residual), rel=1e-12)
    assert_allclose(image, residual @ product.weigh(point), rtol=1e-6, atol=1e-12)


def test_unlinked_blocks_add_up(norm):
    blocks = np.arange(3), np.arange(3, 6)
    apart = DIFFERENCE * np.kron(np.eye(2), np.ones((3, 3)))
    if norm.links(apart)[np.ix_(*blocks)].any():
        assert not norm.is_separable
        return
    parts = [
        norm.restricted(each).squared(apart[np.ix_(each, each)]) for each in blocks
    ]
    assert sum(parts) == pytest.approx(norm.squared(apart), rel=1e-12)
