"""One call: fit a three-factor model to the correlations of 20 forward rates."""

import numpy as np

from pymanopt_cholesky import nearest_correlation

# Rates that expire close together move almost as one.
years = np.arange(1, 21)
target = 0.5 + 0.5 * np.exp(-0.05 * np.abs(years[:, None] - years))

result = nearest_correlation(target, rank=3)

print(f"Distance: {result.distance:.6f}")
print(f"Largest change: {np.abs(result.matrix - target).max():.4f}")
print(f"Proven to be the best possible: {result.certificate.is_global}")

# The factor turns three independent shocks into 20 correlated ones.
shocks = np.random.default_rng(0).normal(size=(100_000, 3)) @ result.factor.T
error = np.abs(np.corrcoef(shocks.T) - result.matrix).max()
print(f"Simulated correlations match the fit within {error:.4f}")
