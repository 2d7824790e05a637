"""Weights put the accuracy where a product needs it.

The paper's trigger swap depends on how the first three rates move with all the others,
and not on how those others move together.

Usage: python trigger_swap.py [picture.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

from pymanopt_cholesky import nearest_correlation, random_rate_correlation

target = random_rate_correlation(15, seed=1)
weights = np.zeros((15, 15))
weights[:3] = weights[:, :3] = 1

fits = {
    "equal weights": nearest_correlation(target, rank=3),
    "trigger-swap weights": nearest_correlation(target, rank=3, weights=weights),
}

figure, panels = plt.subplots(1, 2, figsize=(8, 3.6), layout="constrained")
limit = max(np.abs(fit.matrix - target).max() for fit in fits.values())
for axes, (name, fit) in zip(panels, fits.items(), strict=True):
    # Three factors cannot fit everything: what the first rows gain, the rest lose.
    errors = fit.matrix - target
    print(
        f"{name}: largest error {np.abs(errors[:3]).max():.4f} in the first three "
        f"rows, {np.abs(errors[3:, 3:]).max():.4f} elsewhere"
    )
    extent = (0.5, 15.5, 15.5, 0.5)
    image = axes.imshow(errors, cmap="RdBu_r", vmin=-limit, vmax=limit, extent=extent)
    axes.plot([3.5, 3.5, 15.5], [15.5, 3.5, 3.5], color="k", linewidth=1)
    axes.set(title=name, xticks=[1, 5, 10, 15], yticks=[1, 5, 10, 15])
figure.colorbar(image, ax=panels, label="fit − target")
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=80)
else:
    plt.show()
