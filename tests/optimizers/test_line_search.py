import copy

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, Sphere
from pymanopt.optimizers import ConjugateGradient

from pymanopt_cholesky import GeodesicLineSearcher
from tests.optimizers.problems import rates


def search(cost, slope, direction=1.0, gradient=None):
    """Search along the real line from 0; return the step and the costs used."""
    calls = []

    def objective(x):
        calls.append(x)
        return cost(x[0])

    length, point = GeodesicLineSearcher(gradient).search(
        objective,
        Euclidean(1),
        np.zeros(1),
        np.array([direction]),
        cost(0.0),
        slope * direction,
    )
    assert point[0] == length
    return length, len(calls)


@pytest.mark.parametrize("minimum", [1e-6, 1e-2, 1, 50, 1e5])
@pytest.mark.parametrize("direction", [1e-10, 1, 1e10])
def test_parabola_is_minimised_exactly(minimum, direction):
    length, calls = search(lambda t: (t - minimum) ** 2, -2 * minimum, direction)
    assert length == pytest.approx(minimum, rel=1e-9)
    # Three to measure the noise, then one for each factor of ten.
    assert calls <= 3 + 2 + abs(np.log10(minimum))


@pytest.mark.parametrize(
    "cost, slope, minimum",
    [
        (lambda t: np.exp(t) - 20 * t, -19, np.log(20)),
        (lambda t: t**4 - t, -1, 0.25 ** (1 / 3)),
        (lambda t: np.cos(t + 0.1), -np.sin(0.1), np.pi - 0.1),
        (lambda t: 1 / (0.2 - t) - 100 * t if t < 0.2 else np.nan, -75, 0.1),
    ],
)
def test_minimum_within_the_tolerance(cost, slope, minimum):
    assert search(cost, slope)[0] == pytest.approx(minimum, rel=0.01)


@pytest.mark.parametrize("gradient", [None, lambda x: 2 * (x - 1e-12)])
def test_step_whose_gain_is_lost_in_rounding(gradient):
    length, _ = search(lambda t: 1 + (t - 1e-12) ** 2, -2e-12, gradient=gradient)
    assert length == pytest.approx(1e-12, rel=1e-4, abs=0)


@pytest.mark.parametrize("slope", [0.0, 1.0, np.nan])
def test_no_step_without_descent(slope):
    assert search(lambda t: t, slope) == (0, 0)


def test_wrong_slope_gains_nothing_and_loses_only_rounding():
    assert search(lambda t: t + t**2, -1.0)[0] < 1e-9


def test_follows_the_sphere():
    goal, start, direction = np.array([[0.6, 0.8], [1, 0], [0, 1]])
    _, point = GeodesicLineSearcher().search(
        lambda x: -goal @ x, Sphere(2), start, direction, -0.6, -0.8
    )
    np.testing.assert_allclose(point, goal, atol=0.01)


def test_copying_does_not_copy_the_gradients_owner():
    class Owner:
        calls = 0

        def gradient(self, x):
            self.calls += 1
            return 2 * (x - 1e-12)

    owner = Owner()
    copy.deepcopy(GeodesicLineSearcher(owner.gradient)).search(
        lambda x: 1 + x @ x, Euclidean(1), np.zeros(1), np.ones(1), 1.0, -2e-12
    )
    assert owner.calls == 1


@pytest.mark.parametrize("with_gradient", [False, True])
def test_takes_pymanopts_conjugate_gradients_to_a_tiny_gradient(with_gradient):
    problem, start, _ = rates()
    searcher = GeodesicLineSearcher(
        problem.riemannian_gradient if with_gradient else None
    )
    optimizer = ConjugateGradient(
        line_searcher=searcher, verbosity=0, min_gradient_norm=1e-12, min_step_size=0
    )
    assert optimizer.run(problem, initial_point=start).gradient_norm < 1e-12
