"""The manifold as one part of a Product: a maximum-likelihood correlation fit.

Eight noisy instruments observe signals that have only two common sources:

    covariance = diag(s) (Y Y') diag(s) + noise**2 I.

The factor Y, the signals' sizes s and the noise are estimated together.

Usage: python likelihood.py [picture.png]
"""

import sys

import autograd.numpy as anp
import matplotlib.pyplot as plt
import numpy as np
import pymanopt
from pymanopt.manifolds import Euclidean, Product
from pymanopt.optimizers import TrustRegions

from pymanopt_cholesky import CholeskyManifold, pca_start, pivot_order

rng = np.random.default_rng(0)
angles = np.linspace(0, 2, 8)
true_factor = np.column_stack([np.cos(angles), np.sin(angles)])
signals = rng.normal(size=(2000, 2)) @ true_factor.T * np.linspace(1, 2, 8)
data = signals + 0.8 * rng.normal(size=signals.shape)
sample = data.T @ data / len(data)

start = pca_start(np.corrcoef(data.T), 2)
correlations = CholeskyManifold(8, 2, order=pivot_order(start))
# Sizes must be positive, so their logarithms are the free variables.
manifold = Product([correlations, Euclidean(8), Euclidean(1)])


@pymanopt.function.autograd(manifold)
def cost(factor: np.ndarray, log_sizes: np.ndarray, log_noise: np.ndarray) -> float:
    """Return the Gaussian negative log-likelihood, up to constants."""
    loadings = anp.exp(log_sizes)[:, None] * factor
    model = loadings @ loadings.T + anp.exp(2 * log_noise) * np.eye(8)
    return anp.linalg.slogdet(model)[1] + anp.trace(anp.linalg.solve(model, sample))


result = TrustRegions(verbosity=0, min_gradient_norm=1e-9).run(
    pymanopt.Problem(manifold, cost),
    initial_point=[correlations.from_factor(start), np.zeros(8), np.zeros(1)],
)
factor, sizes, noise = result.point[0], *map(np.exp, result.point[1:])
print(f"Noise: {noise[0]:.3f} (truly 0.8)")
print(f"Sizes: {sizes.round(2)} (truly 1 to 2)")

# Noise drags the sample's correlations towards zero. The fit undoes that.
pairs = np.triu_indices(8, 1)
truth = (true_factor @ true_factor.T)[pairs]
figure, axes = plt.subplots(figsize=(5.5, 4.2), layout="constrained")
axes.axline((0, 0), slope=1, color="0.7")
axes.plot(truth, np.corrcoef(data.T)[pairs], "x", label="sample correlation")
axes.plot(truth, (factor @ factor.T)[pairs], ".", label="maximum likelihood")
axes.set(xlabel="true correlation of two signals", ylabel="estimate")
axes.legend()
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=80)
else:
    plt.show()
