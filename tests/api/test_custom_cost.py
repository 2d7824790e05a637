"""`custom_cost`, against autograd and under pymanopt's own optimizers."""

import autograd.numpy as anp
import numpy as np
import pymanopt
import pytest
from autograd import grad, hessian_vector_product
from numpy.testing import assert_allclose, assert_array_equal
from pymanopt import manifolds, optimizers

import pymanopt_cholesky as pc
from benchmarks import costs
from tests.support import standard

N = 9
COSTS = [costs.gaussian, costs.student, costs.robust, costs.relative, costs.swaptions]


def pose(cost, start, **derivatives):
    manifold = pc.CholeskyManifold(*start.shape, pc.pivot_order(start))
    return pc.custom_cost(manifold, cost, **derivatives), manifold.from_factor(start)


@pytest.mark.parametrize("make", COSTS)
@pytest.mark.parametrize("given", [0, 1, 2])
def test_derivatives_match_autograd_on_the_manifold_and_off_it(make, given):
    cost, _, rank = make(standard(N) ** 4, 0)
    derivatives = [("gradient", grad(cost)), ("hessian", hessian_vector_product(cost))]
    start = pc.pca_start(standard(N) ** 8, rank)
    objective, point = pose(cost, start, **dict(derivatives[:given]))
    function = pymanopt.function.autograd(objective.manifold)
    truth = pymanopt.Problem(objective.manifold, function(lambda y: cost(y @ y.T)))
    vector = objective.manifold.random_tangent_vector(point)
    anywhere, anyhow = point + 0.02 * np.random.normal(size=(2, *point.shape))
    for name, *arguments in [
        ("riemannian_hessian", point, vector),
        ("riemannian_gradient", point),
        *(("cost", each) for each in (point, anywhere)),
        *(("euclidean_gradient", each) for each in (point, anywhere)),
        *(("euclidean_hessian", each, anyhow) for each in (point, anywhere)),
    ]:
        found, expected = (getattr(x, name)(*arguments) for x in (objective, truth))
        # Differences of the gradient keep fewer digits.
        share = 1e-7 if given == 1 and "hessian" in name else 1e-11
        assert_allclose(found, expected, rtol=0, atol=share * np.abs(expected).max())


@pytest.mark.parametrize("make", COSTS[::2])
def test_nothing_but_the_preconditioner_depends_on_earlier_calls(make):
    cost, gradient, rank = make(standard(N), 0)
    start = pc.pca_start(standard(N), rank)
    (used, point), (fresh, _) = (pose(cost, start, gradient=gradient) for _ in range(2))
    optimizer = optimizers.TrustRegions(verbosity=0, max_iterations=4)
    optimizer.run(used.problem(), initial_point=point)
    vector = used.manifold.random_tangent_vector(point)
    used.riemannian_hessian(point, vector)[:] = used.euclidean_gradient(point)[:] = 0
    for name, *arguments in [
        ("cost", point),
        ("euclidean_gradient", point),
        ("riemannian_hessian", point, vector),
    ]:
        assert_array_equal(*(getattr(x, name)(*arguments) for x in (used, fresh)))


@pytest.mark.parametrize("by_hand", [False, True])
def test_where_the_cost_is_undefined_it_is_infinite_and_nothing_raises(by_hand):
    cost, gradient, _ = costs.gaussian(standard(N), 0)
    objective, point = pose(cost, np.eye(N), gradient=gradient if by_hand else None)
    singular = objective.manifold.from_factor(np.ones((N, 1)))
    vector = objective.manifold.random_tangent_vector(singular)
    assert objective.cost(singular) == objective.cost(np.nan * point) == np.inf
    assert np.isnan(objective.euclidean_gradient(singular)).all()
    assert np.isnan(objective.euclidean_hessian(singular, vector)).all()
    assert np.isfinite(objective.problem().preconditioner(singular, vector)).all()
    assert objective.cost(point) == pytest.approx(cost(np.eye(N)))


def test_a_cost_need_have_no_slope_on_the_diagonal():
    objective, point = pose(
        lambda x: -anp.sum(anp.triu(anp.sqrt(1 - x**2), 1)),
        pc.pca_start(standard(4), 3),
    )
    found = optimizers.TrustRegions(verbosity=0).run(
        objective.problem(), initial_point=point
    )
    assert found.gradient_norm < 1e-6


@pytest.mark.parametrize("make", COSTS)
@pytest.mark.parametrize("rank", [None, N])
def test_the_preconditioner_is_tangent_symmetric_and_positive(make, rank):
    cost, _, own_rank = make(standard(N), 0)
    objective, point = pose(cost, pc.pca_start(standard(N) ** 3, rank or own_rank))
    manifold, precondition = objective.manifold, objective.problem().preconditioner
    for _ in range(2):  # The first comes from a probe, and the second from the step.
        first, second = (manifold.random_tangent_vector(point) for _ in range(2))
        image = precondition(point, first)
        size = np.linalg.norm(image)
        assert_allclose(manifold.projection(point, image), image, atol=1e-9 * size)
        assert np.vdot(image, first) > 0
        mirrored = np.vdot(precondition(point, second), first)
        assert np.vdot(image, second) == pytest.approx(mirrored, abs=1e-9 * size)
        point = manifold.retraction(point, 0.01 * first)


@pytest.mark.parametrize(
    "kind", [optimizers.TrustRegions, optimizers.ConjugateGradient]
)
@pytest.mark.parametrize("scale", [1e-6, 1, 1e8])
def test_stock_optimizers_are_quick_on_a_likelihood_of_any_scale(kind, scale):
    sample = standard(20)

    def cost(x):
        return scale * (anp.linalg.slogdet(x)[1] + anp.sum(anp.linalg.inv(x) * sample))

    objective, point = pose(cost, np.eye(20))
    optimizer = kind(verbosity=0, min_gradient_norm=1e-4 * scale)
    found = optimizer.run(objective.problem(), initial_point=point)
    assert_allclose(found.point @ found.point.T, sample, atol=1e-5)
    assert found.iterations < 60


def test_its_euclidean_derivatives_serve_a_product_manifold():
    target = standard(4)
    objective, point = pose(lambda x: anp.sum((x - target) ** 2), np.eye(4))
    product = manifolds.Product([objective.manifold, manifolds.Euclidean(1)])
    function = pymanopt.function.numpy(product)
    problem = pymanopt.Problem(
        product,
        function(lambda y, t: objective.cost(y) + (t[0] - 2) ** 2),
        euclidean_gradient=function(
            lambda y, t: [objective.euclidean_gradient(y), 2 * (t - 2)]
        ),
        euclidean_hessian=function(
            lambda y, t, dy, dt: [objective.euclidean_hessian(y, dy), 2 * dt]
        ),
    )
    optimizer = optimizers.TrustRegions(verbosity=0, min_gradient_norm=1e-9)
    factor, shift = optimizer.run(problem, initial_point=[point, np.zeros(1)]).point
    assert_allclose(factor @ factor.T, target, atol=1e-7)
    assert_allclose(shift, 2)


def test_bad_arguments_are_named():
    manifold = pc.CholeskyManifold(3, 2)
    with pytest.raises(TypeError, match="manifold must be a CholeskyManifold"):
        pc.custom_cost(manifolds.Oblique(2, 3), anp.sum)
    with pytest.raises(TypeError, match="gradient must be a function"):
        pc.custom_cost(manifold, anp.sum, gradient=np.eye(3))
    with pytest.raises(ValueError, match="point must have 3 rows"):
        pc.custom_cost(manifold, anp.sum).cost(np.eye(2))
