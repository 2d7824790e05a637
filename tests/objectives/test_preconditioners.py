"""Each preconditioner inverts the matrix that it claims to, written out in full."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from benchmarks import workloads
from pymanopt_cholesky import weighted_distance
from pymanopt_cholesky.linalg.blocks import coupled_blocks
from pymanopt_cholesky.manifolds.spheres import Spheres
from pymanopt_cholesky.objectives.stiff_entries import with_stiff_entries
from tests.support import random_factor

N, RANK = 9, 3


def assert_inverts(precondition, matrix, point, rng):
    tangents = scipy.linalg.null_space(scipy.linalg.block_diag(*point))
    step = tangents @ rng.normal(size=tangents.shape[1])
    image = (tangents @ tangents.T @ matrix @ step).reshape(point.shape)
    assert_allclose(precondition(image).ravel(), step, atol=1e-9)


def test_coupled_blocks():
    rng = np.random.default_rng(0)
    point, (weights, shifts) = random_factor(rng, N, RANK), rng.uniform(1, 2, (2, N, 1))
    gram = point.T @ (weights * point)
    multipliers = 0.9 * np.linalg.eigvalsh(gram)[0] * weights
    blocks = [
        (1 + 1e-4) * w * gram + (s - m) * np.eye(RANK)
        for w, s, m in zip(weights, shifts, multipliers, strict=True)
    ]
    # The change in the Gram matrix, for each unknown in turn.
    units = np.eye(N * RANK).reshape(-1, N, RANK)
    changes = (weights * point).T @ units
    changes = (changes + changes.transpose(0, 2, 1)).reshape(N * RANK, -1)
    matrix = scipy.linalg.block_diag(*blocks) + changes @ changes.T / 2
    solve = coupled_blocks(point, point, gram, weights, multipliers, shifts, np.float64)
    assert_inverts(solve, matrix, point, rng)


@pytest.mark.parametrize("ties", [[0, 0, 0, 0], [2, 0, 2, 2], [1, 2, 3, 4]])
def test_stiff_entries(ties):
    rng = np.random.default_rng(0)
    point, ends = (
        random_factor(rng, N, RANK),
        np.array([[0, 1], [1, 2], [0, 2], [4, 8]]),
    )
    weights, matrix = np.array([1e3, 50, 1e2, 7]), 4 * np.eye(N * RANK)
    slopes, ties, curvature = np.zeros((4, N, RANK)), np.array(ties), np.diag(weights)
    for slope, (i, j) in zip(slopes, ends, strict=True):
        slope[i], slope[j] = point[j], point[i]
    for tie in np.unique(ties[ties > 0]):
        # A tie's members are held to their weighted mean.
        shares = weights * (ties == tie)
        curvature -= np.outer(shares, shares) / shares.sum()
    matrix += slopes.reshape(4, -1).T @ curvature @ slopes.reshape(4, -1)
    roots = (np.eye(RANK)[:, :, None] - point.T[:, None] * point.T) / 2
    solve = with_stiff_entries(point, roots, ends, weights, ties)
    assert_inverts(solve, matrix, point, rng)


def test_a_pymanopt_problem_inverts_each_rows_own_block_under_uneven_weights():
    rng = np.random.default_rng(0)
    point = random_factor(rng, 600, RANK)
    target, options = workloads.trigger(point @ point.T, 0)
    # The preconditioner leaves out the weights' scale, which no optimizer feels.
    weights = options["weights"] / options["weights"].mean()
    problem = weighted_distance(Spheres(600, RANK), target, weights=weights).problem()
    step = problem.manifold.random_tangent_vector(point)
    # At an exact fit, the rows outside the first three meet only through those.
    step[:3] = 0
    solved = problem.preconditioner(point, problem.riemannian_hessian(point, step))
    assert_allclose(solved[3:], step[3:], atol=1e-9)
