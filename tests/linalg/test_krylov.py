"""Krylov solvers, against direct ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import thresholds
from pymanopt_cholesky.linalg import krylov


@pytest.mark.parametrize("room", [1e6, 0])
def test_gmres_agrees_with_a_direct_solve_with_and_without_restarts(room, monkeypatch):
    monkeypatch.setattr(thresholds, "GMRES_BYTES", room)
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
