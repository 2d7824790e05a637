"""The manifold by hand: the same fit as forward_rates.py, with pymanopt's own tools."""

import autograd.numpy as anp
import numpy as np
import pymanopt
from pymanopt.optimizers import TrustRegions

from pymanopt_cholesky import (
    CholeskyManifold,
    certify,
    pca_start,
    pivot_order,
    weighted_distance,
)

years = np.arange(1, 21)
target = 0.5 + 0.5 * np.exp(-0.05 * np.abs(years[:, None] - years))

# A point is a 20 x 3 factor Y with unit rows, so Y @ Y.T is always a correlation matrix
# of rank at most 3. Three rows are held triangular, which stops Y from rotating.
# pivot_order picks three that are far from parallel.
start = pca_start(target, 3)
manifold = CholeskyManifold(20, 3, order=pivot_order(start))
point = manifold.from_factor(start)


# Write any cost; autograd differentiates it, and the manifold does the rest.
@pymanopt.function.autograd(manifold)
def cost(factor: np.ndarray) -> float:
    """Return a quarter of the squared distance to the target."""
    return anp.sum((factor @ factor.T - target) ** 2) / 4


optimizer = TrustRegions(verbosity=0, min_gradient_norm=1e-9)
own = optimizer.run(pymanopt.Problem(manifold, cost), initial_point=point)

# For this cost there is a ready-made problem, with a preconditioner.
problem = weighted_distance(manifold, target).problem()
ready = optimizer.run(problem, initial_point=point)

certificate = certify(target, ready.point)
print(
    f"Distance: {2 * own.cost**0.5:.6f} (autograd), {2 * ready.cost**0.5:.6f} (ready)"
)
print(f"Proven to be the best possible: {certificate.is_global}")
