"""Calibrate a three-factor market model to swaption volatilities.

A swap rate is nearly a fixed mix of forward rates, so its variance is w' X w, where X
holds their correlations and w their weights times their volatilities. The quotes here
are made up, from a market whose rates move together less than they did in the past.

Usage: python swaptions.py [picture.png]
"""

import sys

import autograd.numpy as anp
import matplotlib.pyplot as plt
import numpy as np

from pymanopt_cholesky import minimize, nearest_correlation

years = np.arange(1, 13)  # Each forward rate runs for a year from then.
lags = np.abs(years[:, None] - years)
history, market = 0.5 + 0.5 * np.exp(-0.05 * lags), 0.3 + 0.7 * np.exp(-0.08 * lags)
caplets = 15 + 9 * np.exp(-0.2 * years)  # The rates' own volatilities, in per cent.

terms = np.array([(a, k) for k in (3, 6, 9) for a in years if a + k <= 13])
shares = np.array([(a <= years) * (years < a + k) * 0.97**years for a, k in terms])
swaps = shares / shares.sum(axis=1, keepdims=True) * caplets


def volatilities(matrix: np.ndarray) -> np.ndarray:
    """Return the volatility of each swap rate, in per cent."""
    return anp.sqrt(anp.sum((swaps @ matrix) * swaps, axis=1))


quotes, trust = volatilities(market), 0.1


def cost(matrix: np.ndarray) -> float:
    """Fit the quotes, and let history settle what they leave open."""
    misfit = anp.sum((volatilities(matrix) - quotes) ** 2)
    return misfit + trust * anp.sum((matrix - history) ** 2)


historical = nearest_correlation(history, rank=3)
# There are many local minima. We want the one that the historical fit leads to.
minimum = minimize(cost, len(years), rank=3, initial=historical, search=False)

figure, axes = plt.subplots(figsize=(6.5, 4.2), layout="constrained")
for name, fit, style in [("history", historical, ":"), ("calibrated", minimum, "-")]:
    model = volatilities(fit.matrix)
    print(f"{name}: largest error {np.abs(model - quotes).max():.3f} points")
    for colour, tenor in enumerate((3, 6, 9)):
        chosen = terms[:, 1] == tenor
        label = f"{name}, rank 3" if tenor == 3 else None
        axes.plot(terms[chosen, 0], model[chosen], f"C{colour}{style}", label=label)
for colour, tenor in enumerate((3, 6, 9)):
    chosen = terms[:, 1] == tenor
    label = f"quotes, {tenor}-year swaps"
    axes.plot(terms[chosen, 0], quotes[chosen], f"C{colour}o", label=label)
axes.set(xlabel="expiry (years)", ylabel="swaption volatility (%)")
axes.legend()
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=80)
else:
    plt.show()
