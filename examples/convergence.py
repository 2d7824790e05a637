"""The paper's convergence plot: five methods reduce a 10 x 10 matrix to rank 3.

Usage: python convergence.py [picture.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from pymanopt.optimizers import SteepestDescent

from pymanopt_cholesky import (
    CholeskyManifold,
    GeodesicConjugateGradient,
    GeodesicLineSearcher,
    LevenbergMarquardt,
    Newton,
    pca_start,
    random_rate_correlation,
    weighted_distance,
)

target = random_rate_correlation(10, seed=1)
manifold = CholeskyManifold(10, 3)
problem = weighted_distance(manifold, target).problem(preconditioned=False)
start = manifold.from_factor(pca_start(target, 3))

settings = {
    "line_searcher": GeodesicLineSearcher(),
    "min_gradient_norm": 1e-11,
    "min_step_size": 0,
    "max_iterations": 80,
    "verbosity": 0,
    "log_verbosity": 1,  # Keep every iterate.
}
optimizers = {
    # Linear: each step removes a fixed, small share of the error.
    "steepest descent": SteepestDescent(**settings),
    # Remembering one direction avoids the zigzag, at almost no extra price.
    "Polak-Ribière": GeodesicConjugateGradient("PolakRibiere", **settings),
    "Fletcher-Reeves": GeodesicConjugateGradient("FletcherReeves", **settings),
    # Quadratic: with the Hessian, each step doubles the number of correct digits.
    "Newton": Newton(**settings),
    "Levenberg-Marquardt": LevenbergMarquardt(**settings),
}

figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
results = {}
for name, optimizer in optimizers.items():
    result = results[name] = optimizer.run(problem, initial_point=start)
    print(f"{name}: gradient {result.gradient_norm:.0e} in {result.iterations} steps")
    norms = np.array(result.log["iterations"]["gradient_norm"])
    axes.semilogy(norms / norms[0], ".-", label=name)
axes.set(xlabel="iteration", ylabel="gradient norm, relative to the start")
figure.legend(loc="outside upper center", ncols=3, frameon=False)
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=80)
else:
    plt.show()
