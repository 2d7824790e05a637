"""A local minimum that the certificate refuses, and that the search escapes.

Usage: python local_minimum.py [picture.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

from pymanopt_cholesky import CholeskyManifold, nearest_correlation

target = np.array([[1, 0, 0.2, 0], [0, 1, 0.2, 0], [0.2, 0.2, 1, 0.7], [0, 0, 0.7, 1]])

# One descent from the PCA start converges: no small move can improve on it. But the
# set of rank-2 matrices is not convex, so that proves nothing about distant ones.
stuck = nearest_correlation(target, rank=2, search=False)
# By default, a minimum without a proof sets off a search for a better one.
best = nearest_correlation(target, rank=2)

for name, result in {"One descent": stuck, "With the search": best}.items():
    print(f"{name}: distance {result.distance:.6f}. {result.certificate.reason}")

# Walk along the geodesic through both minima, to see the ridge between them.
manifold = CholeskyManifold(4, 2)
here, there = manifold.from_factor(stuck.factor), manifold.from_factor(best.factor)
times = np.linspace(-0.2, 1.2, 141)
factors = [manifold.exp(here, t * manifold.log(here, there)) for t in times]
distances = [np.linalg.norm(factor @ factor.T - target) for factor in factors]

figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
axes.plot(times, distances, color="k")
axes.plot(0, stuck.distance, "o", color="C3", label="one descent: not proven")
axes.plot(1, best.distance, "*", color="C2", markersize=15, label="search: proven")
# Even a refusal says something: no matrix of rank 2 lies below this line.
bound = stuck.certificate.lower_bound
axes.axhline(bound, color="C3", linestyle=":", label="lower bound from the first")
axes.set(xlabel="position along the geodesic", ylabel="distance to the target")
figure.legend(loc="outside upper center", ncols=3, frameon=False)
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=80)
else:
    plt.show()
