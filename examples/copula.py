"""A Student-t copula by maximum likelihood, with correlations that are known to be 0.

Eight lines of business lie along a chain. Lines that are more than three apart share no
exposure, so their correlation is 0. The other correlations are fitted to the ranks of
400 years' losses, whatever the distribution of each line alone.

Usage: python copula.py [picture.png]
"""

import sys

import autograd.numpy as anp
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from pymanopt_cholesky import minimize

n, dof = 8, 4
lags = abs(np.arange(n)[:, None] - np.arange(n))
truth = np.where(lags, 0.85 * np.maximum(1 - lags / 4, 0), 1)
losses = np.exp(stats.multivariate_t(shape=truth, df=dof, seed=0).rvs(400) / 2)
scores = stats.t.ppf(stats.rankdata(losses, axis=0) / (len(losses) + 1), dof)


def deviance(matrix: np.ndarray) -> float:
    """Return minus twice the mean log-likelihood, up to a constant."""
    squares = anp.sum(scores.T * anp.linalg.solve(matrix, scores.T), axis=0)
    tails = (dof + n) * anp.mean(anp.log1p(squares / dof))
    return anp.linalg.slogdet(matrix)[1] + tails


free = minimize(deviance, n)
fit = minimize(deviance, n, known=np.where(lags > 3, 0.0, np.nan))
ratio, zeros = len(scores) * (fit.cost - free.cost), np.sum(lags > 3) // 2
print(f"The {zeros} zeros cost a deviance of {ratio:.1f}:", end=" ")
print(f"p = {stats.chi2.sf(ratio, zeros):.2f}, so the data agree with them.")

figure, panels = plt.subplots(1, 3, figsize=(9, 3.2), layout="constrained")
errors = {"Free fit": free.matrix - truth, "Fit with zeros": fit.matrix - truth}
style = {"cmap": "RdBu_r", "extent": (0.5, n + 0.5, n + 0.5, 0.5)}
figure.colorbar(panels[0].imshow(truth, vmin=-1, vmax=1, **style), shrink=0.7)
panels[0].set(title="True correlations", ylabel="line of business")
for panel, (name, error) in zip(panels[1:], errors.items(), strict=True):
    image = panel.imshow(error, vmin=-0.12, vmax=0.12, **style)
    panel.set_title(f"{name}: error {np.linalg.norm(error):.2f}")
figure.colorbar(image, shrink=0.7)
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=80)
else:
    plt.show()
