"""The optimizers as citizens of pymanopt."""

import autograd.numpy as anp
import numpy as np
import pymanopt
import pytest
from pymanopt.manifolds import Euclidean, Grassmann, Product, Sphere

from pymanopt_cholesky import CholeskyManifold, GeodesicConjugateGradient
from tests.optimizers.problems import ALL, OURS, build, quadratic, rates, run
from tests.support import PAPER_EXAMPLE


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("scale, shift", [(1, 0), (1e-20, 0), (1e20, 0), (1, 1e4)])
def test_reaches_the_global_minimum_whatever_the_scale_or_noise(name, scale, shift):
    problem, start, target = rates(scale, shift)
    result = run(name, problem, start, min_gradient_norm=1e-11 * scale)
    assert result.gradient_norm < 1e-11 * scale
    # The paper's Lagrange test.
    matrix = result.point @ result.point.T
    values, vectors = np.linalg.eigh(
        target + np.diag(np.diag((matrix - target) @ matrix))
    )
    leading = (vectors[:, -3:] * values[-3:]) @ vectors[:, -3:].T
    np.testing.assert_allclose(matrix, leading, rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", ALL)
def test_smallest_eigenvalues_on_the_grassmannian(name):
    manifold, matrix = Grassmann(6, 2), np.diag(np.arange(1.0, 7))
    cost = pymanopt.function.autograd(manifold)(lambda x: anp.trace(x.T @ matrix @ x))
    result = run(name, pymanopt.Problem(manifold, cost), None)
    assert result.cost == pytest.approx(1 + 2, abs=1e-13)


@pytest.mark.parametrize("name", ALL)
def test_product_with_autograd(name):
    manifold = Product([CholeskyManifold(3, 3), Euclidean(3)])
    deviations = np.array([1.0, 2.0, 1.5])
    covariance = PAPER_EXAMPLE * np.outer(deviations, deviations)

    @pymanopt.function.autograd(manifold)
    def cost(factor, logs):
        scaled = anp.exp(logs)[:, None] * factor
        return anp.sum((scaled @ scaled.T - covariance) ** 2)

    problem = pymanopt.Problem(manifold, cost)
    start = [np.eye(3), np.zeros(3)]
    factor, logs = run(name, problem, start, min_gradient_norm=1e-8).point
    np.testing.assert_allclose(factor @ factor.T, PAPER_EXAMPLE, atol=1e-7)
    np.testing.assert_allclose(np.exp(logs), deviations, atol=1e-7)


@pytest.mark.parametrize("name", OURS)
def test_product_with_riemannian_derivatives_as_plain_lists(name):
    manifold = Product([Euclidean(2), Euclidean(3)])
    function = pymanopt.function.numpy(manifold)
    problem = pymanopt.Problem(
        manifold,
        function(lambda a, b: a @ a + 3 * b @ b),
        riemannian_gradient=function(lambda a, b: (2 * a, 6 * b)),
        riemannian_hessian=function(lambda a, b, u, v: (2 * u, 6 * v)),
        preconditioner=lambda point, vector: list(vector),
    )
    assert run(name, problem, None).cost < 1e-20


@pytest.mark.parametrize("name", OURS)
def test_rosenbrock_valley(name):
    manifold = Euclidean(2)

    @pymanopt.function.autograd(manifold)
    def cost(x):
        return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2

    result = run(name, pymanopt.Problem(manifold, cost), np.array([-1.2, 1.0]))
    np.testing.assert_allclose(result.point, 1, atol=1e-9)


@pytest.mark.parametrize("name", OURS)
def test_moves_away_from_a_saddle_where_the_hessian_is_indefinite(name):
    matrix = np.diag([1.0, 2, 3])
    problem = build(
        Sphere(3),
        lambda x: x @ matrix @ x,
        lambda x: 2 * matrix @ x,
        lambda x, v: 2 * matrix @ v,
    )
    start = np.array([1e-9, 1, 0])
    assert run(name, problem, start).cost == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("name", ALL)
def test_stationary_start(name):
    result = run(
        name, quadratic(np.eye(2)), np.zeros(2), min_gradient_norm=0, max_iterations=3
    )
    assert result.point.tolist() == [0, 0]


@pytest.mark.parametrize("name", OURS)
def test_manifold_of_dimension_zero(name):
    problem = build(
        CholeskyManifold(3, 1), lambda y: y.sum(), lambda y: np.ones((3, 1))
    )
    assert run(name, problem, np.ones((3, 1))).iterations == 0


@pytest.mark.parametrize("name", ["fletcher-reeves", "polak-ribiere", "newton"])
def test_exact_preconditioner_needs_one_step(name):
    diagonal = np.logspace(0, 4, 8)
    problem = quadratic(np.diag(diagonal), preconditioner=lambda x, v: v / diagonal)
    assert run(name, problem, np.ones(8), min_gradient_norm=1e-8).iterations == 1


@pytest.mark.parametrize("name", OURS)
def test_one_gradient_and_one_log_entry_per_iterate(name):
    plain, start, _ = rates()
    seen = []
    function = pymanopt.function.numpy(plain.manifold)
    problem = pymanopt.Problem(
        plain.manifold,
        function(lambda y: plain.cost(y)),
        riemannian_gradient=function(
            lambda y: (seen.append(y), plain.riemannian_gradient(y))[1]
        ),
        riemannian_hessian=function(lambda y, v: plain.riemannian_hessian(y, v)),
    )
    result = run(name, problem, start)
    log = result.log["iterations"]
    assert len(seen) == result.iterations + 1
    np.testing.assert_array_equal(seen, log["point"])
    assert seen[-1] is result.point
    assert np.diff(log["cost"]).max() < 1e-14


@pytest.mark.parametrize("name", OURS)
def test_exceptions_of_the_problem_propagate(name):
    def cost(x):
        if x[0] != 1:
            raise ZeroDivisionError("mine")
        return x @ x

    problem = build(Euclidean(2), cost, lambda x: 2 * x, lambda x, v: 2 * v)
    with pytest.raises(ZeroDivisionError, match="mine"):
        run(name, problem, np.ones(2))


@pytest.mark.parametrize("name", OURS)
def test_an_optimizer_can_be_run_twice(name):
    problem, start, _ = rates()
    optimizer = OURS[name](verbosity=0)
    first, second = (optimizer.run(problem, initial_point=start) for _ in range(2))
    np.testing.assert_array_equal(first.point, second.point)


@pytest.mark.parametrize("verbosity, lines", [(0, 0), (1, 3), (2, 8)])
def test_verbosity_and_iteration_limit(verbosity, lines, capsys):
    problem, start, _ = rates()
    result = run("newton", problem, start, verbosity=verbosity, max_iterations=2)
    assert "max iterations" in result.stopping_criterion
    assert len(capsys.readouterr().out.splitlines()) == lines


def test_unknown_beta_rule():
    with pytest.raises(ValueError, match="beta_rule"):
        GeodesicConjugateGradient("HestenesStiefel")
