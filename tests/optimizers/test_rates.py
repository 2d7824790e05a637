"""The rates of convergence that the paper states, and its formulas step by step."""

import numpy as np
import pytest
import scipy.linalg

from tests.optimizers.problems import quadratic, rates, run


def gradient_norms(result):
    return np.array(result.log["iterations"]["gradient_norm"])


def test_steepest_descent_is_linear_at_the_kantorovich_rate():
    problem, start, _ = rates()
    result = run("steepest-descent", problem, start)
    manifold, point = problem.manifold, result.point
    units = np.eye(30).reshape(30, 10, 3)
    basis = scipy.linalg.orth([manifold.projection(point, u).ravel() for u in units]).T
    images = [
        problem.riemannian_hessian(point, b.reshape(10, 3)).ravel() for b in basis
    ]
    values = np.linalg.eigvalsh(basis @ np.transpose(images))
    bound = np.log((values[-1] - values[0]) / (values[-1] + values[0]))

    # Kantorovich's inequality: an exact line search leaves at most bound**2 of the
    # excess cost, which lies between |gradient|**2 over the two extreme eigenvalues.
    # The norms zigzag with period 2 (Akaike, 1959), so only every other one falls.
    norms = gradient_norms(result)[::2]
    norms = norms[np.argmax(norms < 1e-5) : np.argmax(norms < 1e-9)]
    steps, fall = 2 * (len(norms) - 1), np.log(norms[-1] / norms[0])
    assert fall <= steps * bound + np.log(values[-1] / values[0]) / 2
    # The zigzag settles, so the second half is no quicker than the first.
    halves = np.diff(np.log(norms[:: steps // 4]))
    assert halves[1] == pytest.approx(halves[0], rel=0.1)


@pytest.mark.parametrize("name", ["newton", "levenberg-marquardt"])
def test_newton_methods_are_quadratic(name):
    problem, start, _ = rates()
    solution = run(name, problem, start, min_gradient_norm=1e-14).point
    result = run(name, problem, start, min_gradient_norm=1e-13)
    points = result.log["iterations"]["point"]
    errors = np.array([problem.manifold.dist(point, solution) for point in points])
    # The square of a smaller error is lost in rounding.
    near = (errors[:-1] > 1e-7) & (errors[:-1] < 1e-2)
    assert near.sum() >= 2
    assert np.all(errors[1:][near] < 30 * errors[:-1][near] ** 2)
    assert result.iterations <= 10


@pytest.mark.parametrize("name", ["fletcher-reeves", "polak-ribiere"])
def test_conjugate_gradients_solve_a_quadratic_in_dim_steps(name):
    problem = quadratic(np.diag(np.arange(1.0, 7) ** 2))
    norms = gradient_norms(run(name, problem, np.ones(6)))
    assert norms[5] > 1e-3
    assert norms[6] < 1e-10


@pytest.mark.parametrize("name", ["fletcher-reeves", "polak-ribiere"])
def test_conjugate_directions_are_the_papers(name):
    problem, start, _ = rates()
    manifold = problem.manifold
    result = run(name, problem, start, max_iterations=manifold.dim + 3)
    points = result.log["iterations"]["point"]
    gradients = [problem.riemannian_gradient(point) for point in points]

    def carry(k, vector):
        a, b = points[k - 1], points[k]
        dots = np.sum(vector * b, axis=1) / (1 + np.sum(a * b, axis=1))
        return vector - dots[:, None] * (a + b)

    direction = None
    for k, gradient in enumerate(gradients[:-1]):
        if k % manifold.dim == 0:
            direction = -gradient
        else:
            old = gradients[k - 1]
            change = gradient - carry(k, old) if name == "polak-ribiere" else gradient
            beta = np.sum(change * gradient) / np.sum(old * old)
            direction = beta * carry(k, direction) - gradient
        step = manifold.log(points[k], points[k + 1])
        np.testing.assert_allclose(
            step / np.linalg.norm(step),
            direction / np.linalg.norm(direction),
            atol=1e-8,
        )


def test_polak_ribiere_keeps_a_negative_beta():
    class HalfStep:
        def search(self, objective, manifold, x, d, f0, df0):
            return np.linalg.norm(d) / 2, x + d / 2

    result = run(
        "polak-ribiere",
        quadratic(np.eye(3)),
        np.ones(3),
        line_searcher=HalfStep(),
        max_iterations=2,
    )
    # beta = (1/2 - 1) / 2, so the second direction is -1/2 + 1/4. Clipped, it is -1/2.
    np.testing.assert_allclose(result.point, 1 / 2 - 1 / 8)
