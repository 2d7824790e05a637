"""The paper's worked example, drawn on the surface of 3 x 3 correlations of rank 2.

Usage: python elliptope.py [picture.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

from pymanopt_cholesky import CholeskyManifold, Newton, pca_start, weighted_distance

target = np.array([[1, -0.1980, -0.3827], [-0.1980, 1, -0.2416], [-0.3827, -0.2416, 1]])
first = np.array([[1, 0.9782, 0.8982], [0.9782, 1, 0.9699], [0.8982, 0.9699, 1]])

manifold = CholeskyManifold(3, 2)
problem = weighted_distance(manifold, target).problem(preconditioned=False)
start = manifold.from_factor(pca_start(first, 2))
result = Newton(verbosity=0, log_verbosity=1).run(problem, initial_point=start)
points = result.log["iterations"]["point"]


def entries(factor: np.ndarray) -> np.ndarray:
    """Return the three correlations of a factor, which place it in space."""
    return (factor @ factor.T)[np.triu_indices(3, 1)]


iterates = np.array([entries(point) for point in points])
print(iterates.round(4))

figure = plt.figure(figsize=(6, 5), layout="constrained")
axes = figure.add_subplot(projection="3d", computed_zorder=False, elev=18, azim=-20)
# The rows are unit vectors in the plane, at angles 0, a and b. So the surface is the
# image of a torus, and correlations are cosines of differences.
a, b = np.meshgrid(np.linspace(0, np.pi, 21), np.linspace(-np.pi, np.pi, 41))
axes.plot_wireframe(np.cos(a), np.cos(b), np.cos(a - b), color="0.75", linewidth=0.5)
# Each step follows a geodesic, which never leaves the surface.
path = [
    entries(manifold.exp(here, t * manifold.log(here, there)))
    for here, there in zip(points, points[1:], strict=False)
    for t in np.linspace(0, 1, 40)
]
axes.plot(*np.transpose(path), color="C3")
axes.plot(*iterates.T, "o", color="C3", label="Newton's iterates")
axes.plot(*target[np.triu_indices(3, 1)], "s", color="C0", label="target (inside)")
axes.plot(*iterates[-1], "*", color="C2", markersize=15, label="nearest of rank 2")
ticks = [-1, 0, 1]
axes.set(xlabel="X₁₂", ylabel="X₁₃", zlabel="X₂₃")
axes.set(xticks=ticks, yticks=ticks, zticks=ticks)
axes.legend(loc="upper left")
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=80)
else:
    plt.show()
