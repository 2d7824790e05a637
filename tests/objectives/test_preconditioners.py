"""Each preconditioner inverts the matrix that it claims to, written out in full."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from pymanopt.optimizers import TrustRegions

from benchmarks import workloads
from pymanopt_cholesky import (
    CholeskyManifold,
    pca_start,
    pivot_order,
    random_rate_correlation,
    weighted_distance,
)
from pymanopt_cholesky.linalg.blocks import coupled_blocks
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
    solve = coupled_blocks(point, gram, weights, multipliers, shifts, np.float64)
    assert_inverts(solve, matrix, point, rng)


def test_stiff_entries():
    rng = np.random.default_rng(0)
    point, ends = (
        random_factor(rng, N, RANK),
        np.array([[0, 1], [1, 2], [0, 2], [4, 8]]),
    )
    weights, matrix = np.array([1e3, 50, 1e2, 7]), 4 * np.eye(N * RANK)
    for (i, j), weight in zip(ends, weights, strict=True):
        slope = np.zeros((N, RANK))
        slope[i], slope[j] = point[j], point[i]
        matrix += weight * np.outer(slope, slope)
    roots = (np.eye(RANK)[:, :, None] - point.T[:, None] * point.T) / 2
    assert_inverts(with_stiff_entries(point, roots, ends, weights), matrix, point, rng)


@pytest.mark.parametrize("make", [workloads.trigger, workloads.tiers])
def test_stock_trust_regions_get_the_preconditioner_for_uneven_weights(make):
    target, options = make(random_rate_correlation(400, seed=1), 0)
    weights = options["weights"] / options["weights"].mean()
    start = pca_start(target, 5)
    manifold = CholeskyManifold(400, 5, order=pivot_order(start))
    objective = weighted_distance(manifold, target, weights=weights)
    costs = [
        TrustRegions(verbosity=0, max_iterations=25)
        .run(
            objective.problem(preconditioned=preconditioned),
            initial_point=manifold.from_factor(start),
            maxinner=8,
        )
        .cost
        for preconditioned in (True, False)
    ]
    assert costs[0] < costs[1]
