"""Problems with known answers, and one constructor for each algorithm."""

from functools import partial

import numpy as np
import pymanopt
from pymanopt.manifolds import Euclidean
from pymanopt.optimizers import SteepestDescent

from pymanopt_cholesky import (
    CholeskyManifold,
    GeodesicConjugateGradient,
    GeodesicLineSearcher,
    LevenbergMarquardt,
    LimitedMemoryBFGS,
    Newton,
    random_rate_correlation,
)

OURS = {
    "fletcher-reeves": partial(GeodesicConjugateGradient, "FletcherReeves"),
    "polak-ribiere": partial(GeodesicConjugateGradient, "PolakRibiere"),
    "lbfgs": LimitedMemoryBFGS,
    "newton": Newton,
    "levenberg-marquardt": LevenbergMarquardt,
}
ALL = {
    **OURS,
    "steepest-descent": partial(SteepestDescent, line_searcher=GeodesicLineSearcher()),
}


def run(name, problem, start, **settings):
    defaults = {
        "verbosity": 0,
        "log_verbosity": 1,
        "min_step_size": 0,
        "min_gradient_norm": 1e-11,
        "max_iterations": 3000,
    }
    return ALL[name](**{**defaults, **settings}).run(problem, initial_point=start)


def build(manifold, cost, gradient, hessian=None, **more):
    function = pymanopt.function.numpy(manifold)
    return pymanopt.Problem(
        manifold,
        function(cost),
        euclidean_gradient=function(gradient),
        euclidean_hessian=hessian and function(hessian),
        **more,
    )


def quadratic(matrix, **more):
    return build(
        Euclidean(len(matrix)),
        lambda x: x @ matrix @ x / 2,
        lambda x: matrix @ x,
        lambda x, v: matrix @ v,
        **more,
    )


def rates(scale=1.0, shift=0.0):
    """Return the paper's 10 x 10 problem at rank 3, its PCA start and its target."""
    target = random_rate_correlation(10, seed=1)
    values, vectors = np.linalg.eigh(target)
    factor = vectors[:, -3:] * np.sqrt(values[-3:])
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    manifold = CholeskyManifold(10, 3)
    problem = build(
        manifold,
        # Adding and removing the shift leaves its rounding error in the cost.
        lambda y: scale * np.sum((y @ y.T - target) ** 2) / 4 + shift - shift,
        lambda y: scale * (y @ y.T - target) @ y,
        lambda y, v: scale * ((y @ y.T - target) @ v + (v @ y.T + y @ v.T) @ y),
    )
    return problem, manifold.from_factor(factor), target
