"""Any smooth cost: Thomson's problem of charges that repel each other on a sphere.

Usage: python thomson.py [picture.png]
"""

import sys

import autograd.numpy as anp
import matplotlib.pyplot as plt
import numpy as np

from pymanopt_cholesky import minimize


def energy(matrix: np.ndarray) -> float:
    """Return the sum of 1 / distance over all pairs of charges."""
    # Unit vectors with inner product x are sqrt(2 - 2 x) apart. So the energy is a
    # function of a correlation matrix, and rank 3 puts the charges in space.
    cosines = matrix[np.triu_indices(len(matrix), 1)]
    return anp.sum(1 / anp.sqrt(2 - 2 * cosines))


minima = {n: minimize(energy, n, 3) for n in (4, 6, 12)}

figure, panels = plt.subplots(
    1, 3, figsize=(9, 3.3), layout="constrained", subplot_kw={"projection": "3d"}
)
for axes, (n, minimum) in zip(panels, minima.items(), strict=True):
    print(f"{n} charges: energy {minimum.cost:.9f}")
    # The rows of the factor are the charges. Join each to its nearest neighbours.
    charges, cosines = minimum.factor, minimum.matrix - 2 * np.eye(n)
    for pair in np.argwhere(np.triu(cosines > cosines.max() - 1e-6)):
        axes.plot(*charges[pair].T, color="0.6")
    axes.scatter(*charges.T, s=80, color="C3")
    axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
    axes.set_title(f"{n} charges: {minimum.cost:.6f}")
    axes.set_box_aspect((1, 1, 1), zoom=1.4)
    axes.set_axis_off()
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=80)
else:
    plt.show()
