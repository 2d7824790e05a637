import autograd.numpy as anp
import numpy as np
import pymanopt
import pytest
import scipy.integrate
import scipy.linalg
from numpy.testing import assert_allclose
from pymanopt import optimizers
from pymanopt.manifolds import Euclidean, Product

from pymanopt_cholesky import CholeskyManifold, pivot_order
from tests.support import PAPER_EXAMPLE, random_factor


@pytest.fixture(params=[(2, 2), (6, 3), (5, 5), (7, 2)], ids=str)
def manifold(request):
    n, rank = request.param
    return CholeskyManifold(n, rank, order=np.random.default_rng(n).permutation(n))


@pytest.mark.parametrize(
    "n, rank", [(n, d) for n in (1, 2, 5) for d in range(1, n + 1)]
)
def test_projection_and_dimension_match_the_constraints_null_space(n, rank):
    order = np.random.default_rng(0).permutation(n)
    manifold = CholeskyManifold(n, rank, order=order)
    point, vector = manifold.random_point(), np.random.normal(size=(n, rank))
    upper = (np.arange(rank) > np.argsort(order)[:, None]).ravel()
    basis = scipy.linalg.null_space(
        np.vstack([scipy.linalg.block_diag(*point), np.eye(n * rank)[upper]])
    )
    manifold.check_point(point)
    assert manifold.dim == basis.shape[1]
    expected = (basis @ basis.T @ vector.ravel()).reshape(n, rank)
    assert_allclose(manifold.projection(point, vector), expected, atol=1e-13)
    length = manifold.norm(point, manifold.random_tangent_vector(point))
    assert length == pytest.approx(min(manifold.dim, 1))


def test_exp_and_transport_solve_their_differential_equations(manifold):
    point = manifold.random_point()
    velocity = 2 * manifold.random_tangent_vector(point)
    carried = manifold.random_tangent_vector(point)

    def slope(_, state):
        place, speed, vector = state.reshape(3, *point.shape)
        normal = [
            -np.sum(speed * each, 1, keepdims=True) * place for each in (speed, vector)
        ]
        return np.ravel([speed, *normal])

    path = scipy.integrate.solve_ivp(
        slope, (0, 1), np.ravel([point, velocity, carried]), rtol=1e-12, atol=1e-12
    )
    end, _, arrived = path.y[:, -1].reshape(3, *point.shape)
    moved = manifold.retraction(point, velocity)
    manifold.check_point(moved)
    assert_allclose(moved, end, atol=1e-9)
    assert_allclose(manifold.transport(point, moved, carried), arrived, atol=1e-9)


@pytest.mark.parametrize("length", [0, 1e-9, 1, 3.1])
def test_log_and_dist_invert_exp(manifold, length):
    point = manifold.random_point()
    vector = length * manifold.random_tangent_vector(point)
    end = manifold.exp(point, vector)
    assert_allclose(manifold.log(point, end), vector, atol=1e-12)
    assert manifold.dist(point, end) == pytest.approx(length, abs=1e-14)
    middle = manifold.pair_mean(point, end)
    assert_allclose(middle, manifold.exp(point, vector / 2), atol=1e-12)


def test_antipodal_rows_have_a_geodesic_and_an_isometric_transport(manifold):
    point = manifold.random_point()
    far = -point
    far[manifold.order[0]] *= -1
    assert manifold.dist(point, far) == pytest.approx(np.pi * np.sqrt(manifold.n - 1))
    assert_allclose(manifold.exp(point, manifold.log(point, far)), far, atol=1e-14)
    vector = manifold.random_tangent_vector(point)
    carried = manifold.transport(point, far, vector)
    assert_allclose(manifold.projection(far, carried), carried, atol=1e-14)
    assert manifold.norm(far, carried) == pytest.approx(1)


@pytest.mark.parametrize("dependent", [False, True])
@pytest.mark.parametrize("columns", [1, 3, 4])
def test_from_factor_keeps_the_matrix(dependent, columns):
    factor = random_factor(np.random.default_rng(1), 7, columns)
    if dependent:
        factor[1], factor[2] = factor[0], -factor[0]
    manifold = CholeskyManifold(7, 4)
    point = manifold.from_factor(factor)
    manifold.check_point(point)
    assert point[0].tolist() == [1, 0, 0, 0]
    assert_allclose(point @ point.T, factor @ factor.T, atol=1e-14)


def test_from_factor_is_cholesky_at_full_rank():
    factor = random_factor(np.random.default_rng(2), 5, 5)
    point = CholeskyManifold(5, 5).from_factor(factor)
    assert_allclose(point, np.linalg.cholesky(factor @ factor.T), atol=1e-12)


def test_pivot_order_leads_with_independent_rows():
    factor = np.eye(3)[[0, 0, 0, 1, 1, 2]]
    order = pivot_order(factor)
    assert sorted(order) == list(range(6))
    assert abs(np.linalg.det(factor[order[:3]])) == 1


@pytest.mark.parametrize(
    "point, complaint",
    [
        (np.eye(3), "shape"),
        ([[1, 0], [0, 2]], "row 1 has length 2"),
        ([[0.6, 0.8], [0, 1]], r"triangular, but point\[0, 1\] is 0.8"),
        ([[-1, 0], [0, 1]], r"must be \(\+1"),
        ([[1, 0], [np.nan, 1]], "finite"),
    ],
)
def test_check_point_says_what_is_wrong(point, complaint):
    with pytest.raises(ValueError, match=complaint):
        CholeskyManifold(2, 2).check_point(point)


@pytest.mark.parametrize(
    "arguments, name",
    [((0, 1), "n"), ((3, 0), "rank"), ((3, 4), "rank"), ((3, 2.0), "rank")]
    + [((3, 2, order), "order") for order in ([0, 1], [0, 1, 1], [0.0, 1.0, 2.0], 1)],
)
def test_bad_sizes_and_orders_are_named(arguments, name):
    with pytest.raises((ValueError, TypeError), match=f"^{name} must"):
        CholeskyManifold(*arguments)


STOCK = ["TrustRegions", "ConjugateGradient", "SteepestDescent", "ParticleSwarm"]
PUBLISHED = [-0.4068, -0.6277, -0.4559]


def run(name, problem):
    settings = (
        {"max_iterations": 300} if name in ("ParticleSwarm", "NelderMead") else {}
    )
    return getattr(optimizers, name)(verbosity=0, **settings).run(problem).point


@pytest.mark.parametrize("name", [*STOCK, "NelderMead"])
def test_stock_optimizers_reach_the_papers_answer(name):
    manifold = CholeskyManifold(3, 2)

    @pymanopt.function.autograd(manifold)
    def cost(point):
        return anp.sum((point @ point.T - PAPER_EXAMPLE) ** 2)

    point = run(name, pymanopt.Problem(manifold, cost))
    manifold.check_point(point)
    assert_allclose((point @ point.T)[np.triu_indices(3, 1)], PUBLISHED, atol=1e-4)


@pytest.mark.parametrize("name", STOCK)
def test_stock_optimizers_run_inside_a_product(name):
    manifold = Product([CholeskyManifold(3, 2), Euclidean(1)])

    @pymanopt.function.autograd(manifold)
    def cost(point, number):
        return anp.sum((point @ point.T - PAPER_EXAMPLE) ** 2) + (number[0] - 0.5) ** 2

    point, number = run(name, pymanopt.Problem(manifold, cost))
    assert_allclose((point @ point.T)[np.triu_indices(3, 1)], PUBLISHED, atol=1e-4)
    assert number[0] == pytest.approx(0.5, abs=1e-4)
