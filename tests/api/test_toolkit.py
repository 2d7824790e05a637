"""The pieces for people who drive pymanopt themselves."""

import numpy as np
import pymanopt
import pytest
from numpy.testing import assert_allclose
from pymanopt.optimizers import ConjugateGradient, TrustRegions

from pymanopt_cholesky import (
    CholeskyManifold,
    certify,
    pca_start,
    pivot_order,
    weighted_distance,
)
from tests.support import (
    random_objective,
    standard,
)


def test_changing_a_point_or_the_target_in_place_does_not_fool_the_cache():
    objective, target, _, point, _ = random_objective("equal")
    original = target.copy()
    objective.riemannian_gradient(point)[:] = 0
    assert objective.riemannian_gradient(point).any()
    point[:], target[:] = objective.manifold.random_point(), 0
    assert objective.cost(point) == pytest.approx(
        np.sum((point @ point.T - original) ** 2) / 4
    )


@pytest.mark.parametrize("rank", [5, 20, 50])
def test_stock_trust_regions_are_fast_with_a_pivoted_order(rank):
    target = standard(200)
    start = pca_start(target, rank)
    manifold = CholeskyManifold(200, rank, order=pivot_order(start))
    problem = weighted_distance(manifold, target).problem()
    result = TrustRegions(verbosity=0).run(
        problem, initial_point=manifold.from_factor(start)
    )
    assert result.gradient_norm < 1e-6
    assert result.iterations < 30  # In natural order, a thousand do not suffice.
    assert certify(target, result.point).is_global


def test_euclidean_functions_make_a_problem_too():
    target = standard(10)
    start = pca_start(target, 3)
    manifold = CholeskyManifold(10, 3, order=pivot_order(start))
    objective = weighted_distance(manifold, target)
    problem = pymanopt.Problem(
        manifold,
        objective.cost,
        euclidean_gradient=objective.euclidean_gradient,
        euclidean_hessian=objective.euclidean_hessian,
    )
    start = manifold.from_factor(start)
    first = TrustRegions(verbosity=0).run(problem, initial_point=start)
    second = ConjugateGradient(verbosity=0).run(
        objective.problem(), initial_point=start
    )
    assert first.cost == pytest.approx(second.cost, rel=1e-7)


@pytest.mark.parametrize("n", [12, 300, 1100])
def test_pca_start_is_the_rescaled_truncation(n):
    values, vectors = np.linalg.eigh(standard(n))
    expected = vectors[:, -4:] * np.sqrt(values[-4:])
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    start = pca_start(standard(n), 4)
    assert_allclose(start @ start.T, expected @ expected.T, atol=1e-7)


@pytest.mark.parametrize(
    "target", [np.eye(5), np.eye(200), -np.eye(5), np.zeros((5, 5)), 2 - np.eye(5)]
)
def test_pca_start_survives_zero_rows_and_too_few_positive_eigenvalues(target):
    start = pca_start(target, 3)
    assert_allclose(np.linalg.norm(start, axis=1), 1)
    assert np.linalg.matrix_rank(start) == 3
