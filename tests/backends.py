"""Solve the paper's example with a cost for "jax" or "torch", by each optimizer."""

import sys

import numpy as np
import pymanopt
from numpy.testing import assert_allclose
from pymanopt import optimizers

import pymanopt_cholesky as pc
from tests.support import PAPER_EXAMPLE

if sys.argv[1] == "jax":
    import jax

    decorate, convert, compiled = pymanopt.function.jax, jax.numpy.asarray, jax.jit
    as_start = convert
else:
    import torch

    decorate, convert = pymanopt.function.pytorch, torch.from_numpy
    as_start = np.asarray

    def compiled(function):
        return function


manifold, target = pc.CholeskyManifold(3, 2, order=[2, 0, 1]), convert(PAPER_EXAMPLE)
cost = decorate(manifold)(compiled(lambda y: ((y @ y.T - target) ** 2).sum() / 4))
start = manifold.from_factor(convert(pc.pca_start(PAPER_EXAMPLE, 2)))
for kind in (
    optimizers.TrustRegions,
    optimizers.ConjugateGradient,
    optimizers.SteepestDescent,
    pc.GeodesicConjugateGradient,
    pc.LevenbergMarquardt,
    pc.LimitedMemoryBFGS,
    pc.Newton,
):
    problem = pymanopt.Problem(manifold, cost)
    point = kind(verbosity=0).run(problem, initial_point=as_start(start)).point
    manifold.check_point(point)
    assert_allclose((point @ point.T)[0], [1, -0.4068, -0.6277], atol=1e-4)
    assert pc.certify(convert(PAPER_EXAMPLE), convert(np.array(point))).is_global
    print(kind.__name__)

# The geometry, and our own cost, give the same for the back end's arrays.
np.random.seed(0)
other, vector = manifold.random_point(), manifold.random_tangent_vector(start)
objective = pc.weighted_distance(manifold, target)
for function, arguments in [
    (manifold.projection, (start, other)),
    (manifold.retraction, (start, vector)),
    (manifold.log, (start, other)),
    (manifold.dist, (start, other)),
    (manifold.pair_mean, (start, other)),
    (manifold.transport, (start, other, vector)),
    (manifold.euclidean_to_riemannian_hessian, (start, other, other, vector)),
    (objective.riemannian_hessian, (start, vector)),
    (objective.euclidean_hessian, (start, vector)),
    (objective.problem().preconditioner, (start, vector)),
]:
    found = function(*map(as_start, arguments))
    assert_allclose(found, function(*arguments), atol=1e-14)
