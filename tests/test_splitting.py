"""The parts of the general convex solver, each against its definition."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from pymanopt_cholesky.model.box import Box
from pymanopt_cholesky.model.entries import Entries
from pymanopt_cholesky.model.norms import EntryNorm
from pymanopt_cholesky.model.posed import Posed
from pymanopt_cholesky.model.targets import DenseTarget
from pymanopt_cholesky.packed import pack
from pymanopt_cholesky.solvers.convex import krylov
from pymanopt_cholesky.solvers.convex.spectrum import Spectrum
from tests.support import random_target, symmetric


@pytest.mark.parametrize("negative", [0, 2, 7, 9])
def test_the_step_on_the_spectrum_and_its_derivative(negative):
    rng = np.random.default_rng(negative)
    basis = np.linalg.qr(rng.normal(size=(9, 9)))[0]
    values = rng.uniform(0.5, 2, 9) * np.where(np.arange(9) < negative, -1, 1)
    state, change = pack((basis * values) @ basis.T), rng.normal(size=45)
    here, ahead, behind = (
        Spectrum(state + step * change, None, np.float64) for step in (0, 1e-6, -1e-6)
    )
    assert_allclose(here.matrix, pack((basis * values.clip(0)) @ basis.T), atol=1e-13)
    assert_allclose(here.matrix - here.dual, state, atol=1e-13)
    slope = (ahead.matrix - behind.matrix) / 2e-6
    assert_allclose(here.derivative(np.float64)[0](change), slope, atol=1e-7)


def test_the_step_on_the_entries_minimises_each_one():
    rng = np.random.default_rng(0)
    target, lower = random_target(rng, 6), symmetric(rng.uniform(-1, 0, (6, 6)))
    upper = lower + symmetric(rng.choice([0, 0.5, 1], (6, 6)))
    weights = symmetric(rng.choice([0, 0.1, 30], (6, 6)))
    for limit in (lower, upper):
        np.fill_diagonal(limit, 1)
    entries = Entries(Posed(DenseTarget(target), EntryNorm(weights), Box(lower, upper)))
    matrix, dual = 0.3 * rng.normal(size=(2, 21))
    outer = rng.uniform(0.5, 2, 21)

    def cost(y, c, w, x, z, scale):
        return w * (y / scale - c) ** 2 / 2 - z * y + (y - x) ** 2 / 2

    found = matrix + entries.step(matrix, dual, outer)[0]
    data = np.column_stack([pack(target), pack(weights), matrix, dual, outer])
    limits = np.column_stack([outer * pack(lower), outer * pack(upper)])
    for y, row, bounds in zip(found, data, limits, strict=True):
        best = scipy.optimize.minimize_scalar(
            cost, bounds=bounds, args=tuple(row), options={"xatol": 1e-10}
        )
        assert y == pytest.approx(best.x, abs=1e-6)


@pytest.mark.parametrize("room", [1e6, 0])
def test_gmres_agrees_with_a_direct_solve_with_and_without_restarts(room, monkeypatch):
    monkeypatch.setattr(krylov, "_BASIS_BYTES", room)
    rng = np.random.default_rng(0)
    matrix, right = 12 * np.eye(30) + rng.normal(size=(30, 30)), rng.normal(size=30)
    solution, left = krylov.gmres(matrix.dot, right, 1e-10, lambda: False)
    assert_allclose(solution, np.linalg.solve(matrix, right), atol=1e-9)
    assert_allclose(left, right - matrix @ solution, atol=1e-12)


@pytest.mark.parametrize("right", [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
def test_conjugate_gradients_do_not_break_down_on_a_singular_system(right):
    matrix, right = np.diag([2.0, 0.0]), np.array(right)
    solution = krylov.conjugate_gradients(matrix.dot, np.copy, right, 0.0, 5)
    assert_allclose(solution, np.linalg.pinv(matrix) @ right)
