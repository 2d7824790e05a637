"""A linear cost: max-cut, with its bound and Goemans and Williamson's rounding.

Usage: python max_cut.py [picture.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse
from matplotlib.collections import LineCollection

from pymanopt_cholesky import minimize_linear

# Join the points that lie near each other.
rng = np.random.default_rng(0)
points = rng.random((18, 2))
distances = np.linalg.norm(points[:, None] - points, axis=2)
adjacency = scipy.sparse.csr_array((distances > 0) & (distances < 0.45), dtype=float)
first, second = scipy.sparse.triu(adjacency).nonzero()

# Signs s cut (edges - s' A s / 2) / 2 edges, and s s' is a correlation matrix. So the
# least sum(A * X) over all of those bounds every cut.
relaxed = minimize_linear(adjacency)
bound = (len(first) - relaxed.lower_bound / 2) / 2

# A random hyperplane splits the rows of the factor, and so does the sign of a normal
# draw. On average that cuts at least 0.878 of the bound.
signs = np.sign(relaxed.sample(1000))
cuts = np.sum(signs[:, first] != signs[:, second], axis=1)
sides = signs[cuts.argmax()]
print(f"No cut of the {len(first)} edges exceeds {bound:.4f}: {relaxed.message}.")
print(f"Rounding cuts {cuts.mean():.1f} on average, and {cuts.max()} at best.")

# With rank=1, the library does the rounding, and then flips signs while that helps.
flipped = minimize_linear(adjacency, rank=1)
print(f"Rank 1 cuts {(len(first) - flipped.cost / 2) / 2:.0f}.")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
colours = np.where(sides[first] != sides[second], "C1", "0.8")
left.add_collection(LineCollection(points[np.c_[first, second]], colors=colours))
left.scatter(*points.T, c=np.where(sides > 0, "k", "w"), edgecolors="k", s=70, zorder=2)
left.set(title=f"The best rounding cuts {cuts.max()} of {len(first)} edges", aspect=1)
left.set_axis_off()
right.bar(*np.unique(cuts, return_counts=True), color="C1")
right.axvline(bound, color="k", label="proven bound")
right.axvline(0.878 * bound, color="k", linestyle=":", label="0.878 of it")
right.set(xlabel="edges cut", ylabel="roundings", title="1,000 random hyperplanes")
right.legend()
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=80)
else:
    plt.show()
