"""Dual Newton and the thin repair."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import nearest_correlation
from tests.support import (
    assert_valid,
    random_factor,
    symmetric,
)


@pytest.mark.parametrize("negative", [1, 5, 15, 40, 160])
def test_any_share_of_negative_eigenvalues_meets_the_optimality_conditions(negative):
    rng = np.random.default_rng(negative)
    basis = np.linalg.qr(rng.normal(size=(320, 320)))[0]
    values = rng.uniform(0.5, 2, 320)
    values[:negative] *= -0.1
    target = (basis * values) @ basis.T
    target = symmetric(target / np.sqrt(np.outer(*2 * [target.diagonal()])))
    np.fill_diagonal(target, 1)
    result = nearest_correlation(target)
    assert_valid(result.matrix)
    dual = result.matrix - target
    dual -= np.diag(np.sum(dual * result.matrix, axis=1))
    assert np.linalg.eigvalsh(dual)[0] > -1e-7 * result.distance
    assert np.linalg.norm(dual @ result.matrix) < 1e-6 * result.distance
    assert result.certificate.is_global


@pytest.mark.parametrize("size", [1e-5, 1e-2, 0.5])
def test_few_negative_eigenvalues_give_dual_newtons_answer(size):
    rng = np.random.default_rng(0)
    factor = random_factor(rng, 320, 4)
    target = symmetric(0.5 * factor @ factor.T + 0.5 * np.eye(320))
    target[:3, :3] = 1.5 * np.eye(3) - 0.5 - size * (1 - np.eye(3))
    target[:3, 3:] = target[3:, :3] = 0
    result, truth = (
        nearest_correlation(target),
        nearest_correlation(target, method="dual-newton"),
    )
    assert_valid(result.matrix)
    assert result.distance == pytest.approx(np.sqrt(6) * size, rel=1e-6)
    assert_allclose(result.matrix, truth.matrix, atol=1e-9)
    assert_allclose(result.factor @ result.factor.T, result.matrix, atol=1e-10)
    assert result.certificate.is_global
