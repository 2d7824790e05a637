import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky.linalg.batched import inverse_roots, sphere_minima


def symmetric_batch(rng, count, size, shift=0.0):
    halves = rng.normal(size=(count, size, size))
    return halves + halves.transpose(0, 2, 1) + shift * np.eye(size)


@pytest.mark.parametrize("size", [1, 2, 6])
def test_inverse_roots_invert_the_definite_and_mark_the_rest(size):
    matrices = symmetric_batch(np.random.default_rng(0), 50, size, 0.8 * size)
    roots, failed = inverse_roots(matrices.T.copy(), np.zeros(50))
    assert np.array_equal(failed, np.linalg.eigvalsh(matrices)[:, 0] <= 0)
    assert 0 < failed.sum() < 50
    assert np.isfinite(roots).all()
    inverses = np.einsum("abn,acn->nbc", roots, roots)
    assert_allclose(inverses[~failed], np.linalg.inv(matrices[~failed]), atol=1e-9)


@pytest.mark.parametrize("pull", [3.0, 0.1, 1e-9, 0.0])
def test_sphere_minima_beat_every_point_of_a_fine_circle(pull):
    rng = np.random.default_rng(0)
    matrices, pulls = symmetric_batch(rng, 30, 2), pull * rng.normal(size=(30, 2))
    angles = np.linspace(0, 2 * np.pi, 5000)
    circle = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    costs = np.einsum("ka,nab,kb->nk", circle, matrices, circle) / 2 - pulls @ circle.T
    rows = sphere_minima(matrices.T, pulls)
    found = np.einsum("na,nab,nb->n", rows, matrices, rows) / 2 - (pulls * rows).sum(1)
    assert_allclose(np.linalg.norm(rows, axis=1), 1)
    assert np.all(found <= costs.min(axis=1) + 1e-9)


def test_with_no_pull_along_the_flattest_axis_it_takes_the_spare_length():
    (row,) = sphere_minima(np.diag([0.0, 2, 4])[:, :, None], np.array([[0, 1.0, 1]]))
    assert_allclose(np.abs(row), [np.sqrt(11) / 4, 0.5, 0.25])
