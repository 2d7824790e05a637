import autograd.numpy as anp
import numpy as np
import pymanopt
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import CholeskyManifold, weighted_distance
from tests.support import (
    NORMS,
    UNEVEN_NORMS,
    random_objective,
    random_target,
    sparse_weights,
    weigh,
)


@pytest.mark.parametrize("kind", NORMS)
@pytest.mark.parametrize("rank", [1, 3, 7])
def test_derivatives_match_autograd(kind, rank):
    objective, target, norm, point, vector = random_objective(kind, rank=rank)

    @pymanopt.function.autograd(objective.manifold)
    def cost(factor):
        residual = factor @ factor.T - target
        return anp.sum(residual * weigh(residual, **norm)) / 4

    truth = pymanopt.Problem(objective.manifold, cost)
    anywhere = np.random.normal(size=point.shape)
    for name, arguments in [
        ("cost", [point]),
        ("cost", [anywhere]),
        ("euclidean_gradient", [anywhere]),
        ("euclidean_hessian", [anywhere, point]),
        ("riemannian_gradient", [point]),
        ("riemannian_hessian", [point, vector]),
    ]:
        actual, expected = (
            getattr(each, name)(*arguments) for each in (objective, truth)
        )
        assert_allclose(actual, expected, rtol=1e-11, atol=1e-11, err_msg=name)


@pytest.mark.parametrize("pattern", ["full", "band", "scattered", "three rows"])
def test_derivatives_in_strips_and_lists_match_the_dense_formulas(pattern):
    rng, manifold = np.random.default_rng(0), CholeskyManifold(600, 3)
    target, weights = random_target(rng, 600), sparse_weights(rng, 600, pattern)
    objective = weighted_distance(manifold, target, weights=weights)
    point, vector = rng.normal(size=(2, 600, 3))
    residual, change = point @ point.T - target, vector @ point.T + point @ vector.T
    force = weights * residual
    assert objective.cost(point) == pytest.approx(np.sum(force * residual) / 4)
    assert_allclose(objective.euclidean_gradient(point), force @ point, atol=1e-10)
    product = force @ vector + (weights * change) @ point
    assert_allclose(objective.euclidean_hessian(point, vector), product, atol=1e-10)


@pytest.mark.parametrize("kind", NORMS)
def test_taylor_remainders_along_a_geodesic_have_orders_two_and_three(kind):
    objective, _, _, point, vector = random_objective(kind)
    slope = np.sum(objective.riemannian_gradient(point) * vector)
    bend = np.sum(objective.riemannian_hessian(point, vector) * vector)
    steps = np.array([1e-3, 5e-4])
    costs = [objective.cost(objective.manifold.exp(point, t * vector)) for t in steps]
    first = np.array(costs) - objective.cost(point) - steps * slope
    second = first - steps**2 * bend / 2
    assert np.log2(first[0] / first[1]) == pytest.approx(2, abs=0.05)
    assert np.log2(second[0] / second[1]) == pytest.approx(3, abs=0.05)


@pytest.mark.parametrize("kind", NORMS + UNEVEN_NORMS)
@pytest.mark.parametrize("n, rank", [(7, 3), (24, 22)])
def test_preconditioner_is_tangent_symmetric_and_positive(kind, n, rank):
    objective, _, _, point, first = random_objective(kind, n, rank)
    manifold, precondition = objective.manifold, objective.problem().preconditioner
    second = manifold.random_tangent_vector(point)
    image = precondition(point, first)
    size = np.linalg.norm(image)
    assert_allclose(manifold.projection(point, image), image, atol=1e-12 * size)
    assert np.sum(image * first) > 0
    mirrored = np.sum(precondition(point, second) * first)
    assert np.sum(image * second) == pytest.approx(mirrored, abs=1e-9 * size)
