import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean

from pymanopt_cholesky import LimitedMemoryBFGS
from pymanopt_cholesky.optimizers.base import Iterate
from pymanopt_cholesky.optimizers.secant_pairs import StackedPairs, TransportedPairs
from tests.optimizers.problems import build


def stacked(path, precondition):
    pairs = StackedPairs(8, 3)
    for before, after in zip(path, path[1:], strict=False):
        pairs.learn(after.point - before.point, after.gradient - before.gradient)
    pairs.rescale(precondition, (4, 2))
    return pairs.solve(path[-1].gradient, precondition)


def transported(path, precondition):
    pairs = TransportedPairs(Euclidean(4, 2), 3)
    for before, after in zip(path, path[1:], strict=False):
        pairs.learn(before, after.point - before.point, after)
    return pairs.solve(path[-1], precondition)


@pytest.mark.parametrize("solve", [stacked, transported])
def test_the_memory_applies_the_bfgs_updates_of_its_last_steps(solve):
    rng = np.random.default_rng(0)
    half = rng.normal(size=(8, 8))
    hessian = half @ half.T + np.eye(8)
    points = rng.normal(size=(7, 8))
    path = [
        Iterate(0, x.reshape(4, 2), 0.0, (hessian @ x).reshape(4, 2), 0.0)
        for x in points
    ]
    moves = np.diff(points, axis=0)[-3:]
    changes = moves @ hessian
    inverse = np.eye(8) * (moves[-1] @ changes[-1]) / (changes[-1] @ changes[-1])
    for move, change in zip(moves, changes, strict=True):
        turn = np.eye(8) - np.outer(move, change) / (move @ change)
        inverse = turn @ inverse @ turn.T + np.outer(move, move) / (move @ change)
    solved = solve(path, lambda vector: 5 * vector)
    assert_allclose(solved.ravel(), inverse @ hessian @ points[-1])


def test_without_a_memory_an_exact_preconditioner_makes_it_newtons_method():
    scales = np.geomspace(1, 1e6, 5)
    problem = build(
        Euclidean(5),
        lambda x: x @ (scales * x) / 2,
        lambda x: scales * x,
        preconditioner=lambda x, vector: vector / scales,
    )
    optimizer = LimitedMemoryBFGS(0, verbosity=0, min_gradient_norm=1e-6)
    result = optimizer.run(problem, initial_point=np.ones(5))
    assert result.iterations <= 2
    assert_allclose(result.point, 0, atol=1e-6)


@pytest.mark.parametrize("memory, error", [(-1, ValueError), (2.5, TypeError)])
def test_a_bad_memory_is_refused(memory, error):
    with pytest.raises(error, match="memory"):
        LimitedMemoryBFGS(memory)
