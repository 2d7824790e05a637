"""Problems with product weights whose least cost bounds that under entry weights.

Take product weights ``U``, and split the weights as ``W = U + E + H``, with ``H >= 0``.
The terms of ``H`` are convex, and lie above any tangent. Those of ``E`` are linear in
``X`` but for ``<E, X * X>``, which has two lower bounds:

- the sum of the negative ``E_ij``, since no entry exceeds 1. That suits a few gaps.
- by the least eigenvalue of ``E``, since ``X * X - 1 / rank`` is semidefinite with a
  known diagonal. That suits counts of shared observations, which are semidefinite.

What is left is a distance under ``U`` to another target, plus a constant.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..linalg.arrays import EPSILON, Array, inner
from ..linalg.eigensolvers import eigvalsh
from ..problem.norms.product_fit import quantile_fit
from ..problem.norms.weights import VariableNorm
from ..problem.problem import Problem
from ..problem.targets.base import DenseTarget

# Where the tangents touch, as a share of the way from the target to the solution.
_TANGENTS = (0.0, 0.5, 1.0)
_POWER_STEPS = 30


class Relaxation(NamedTuple):
    """No cost within the rank is below ``problem.unit`` times this one's, plus this."""

    problem: Problem
    constant: float


def relaxations(target: Array, weights: Array, factor: Array) -> Iterator[Relaxation]:
    """Yield a few that suit a good solution.

    Args:
        target: The target, with a unit diagonal.
        weights: Entry weights with a zero diagonal, and no row of zeros.
        factor: The solution, as wide as the rank allows.
    """
    rank, residual = factor.shape[1], factor @ factor.T - target
    # Raising U gains the squared residual on all entries, and loses 1 on the lighter.
    share = min(inner(weights * residual, residual) / weights.sum(), 0.5)

    def split(roots: Array, kept: Array, least: float) -> Iterator[Relaxation]:
        heavy = weights - kept
        for tangent in _TANGENTS if heavy.sum() > 1e-6 * kept.sum() else (0.0,):
            yield _relaxation(
                target, kept, heavy, roots, tangent * residual, least, rank
            )

    product = _off_diagonal(low := quantile_fit(weights, share))
    kept = np.minimum(weights, product)
    yield from split(low, kept, float((kept - product).sum()))
    # Capping the heaviest leaves less for the eigenvalue to pay.
    capped = np.minimum(weights, _off_diagonal(quantile_fit(weights, 0.5)))
    for kept in [weights, capped][: 1 + (capped.sum() < 0.99 * weights.sum())]:
        roots = _leading_part(kept)
        yield from split(roots, kept, _least_by_spectrum(kept, roots, rank))


def _off_diagonal(roots: Array) -> Array:
    product = np.outer(roots, roots)
    np.fill_diagonal(product, 0.0)
    return product


def _leading_part(weights: Array) -> Array:
    """Return ``u`` such that ``W - u u'`` is semidefinite if ``W`` is.

    A variable shares no more observations with any other than it has, so the largest
    weight of each row stands in for the diagonal.
    """
    diagonal, vector = weights.max(axis=1), np.ones(len(weights))
    for _ in range(_POWER_STEPS):
        image = weights @ vector + diagonal * vector
        roots: Array = image / np.sqrt(image @ vector)
        # A little of the constant keeps every entry well above underflow.
        vector = image / image.max() + 1e-6
    return roots


def _least_by_spectrum(weights: Array, roots: Array, rank: int) -> float:
    """Bound ``<W - U, X * X>`` off the diagonal; ``E`` may have any diagonal."""
    excess, least = weights - _off_diagonal(roots), -np.inf
    scaled = excess / np.sqrt(np.outer(roots, roots))
    for diagonal in (0 * roots, weights.max(axis=1) - roots**2):
        np.fill_diagonal(scaled, diagonal / roots)
        values = eigvalsh(scaled)
        lowest = values[0] - 8 * (len(roots) + 30) * EPSILON * np.abs(values).max()
        least = max(least, lowest * roots.sum() - diagonal.sum())
    return float(excess.sum() / rank + (1 - 1 / rank) * least)


def _relaxation(
    target: Array,
    kept: Array,
    heavy: Array,
    roots: Array,
    touching: Array,
    least: float,
    rank: int,
) -> Relaxation:
    """Complete the square, given ``kept = U + E`` and a bound on ``<E, X * X>``."""
    product, pull = _off_diagonal(roots), heavy * touching
    moved = (kept * target - pull) / np.outer(roots, roots)
    terms = [
        least,
        inner(kept * target, target),
        -inner(product * moved, moved),
        -inner(pull, 2 * target + touching),
    ]
    sizes = (
        sum(map(abs, terms))
        + kept.sum()
        + product.sum()
        + 4 * np.abs(pull * target).sum()
    )
    constant = (sum(terms) - 8 * (len(roots) + 30) * EPSILON * sizes) / 4
    np.fill_diagonal(moved, 1.0)
    mean = float(roots.mean())
    norm = VariableNorm(len(roots), roots / mean)
    problem = Problem(DenseTarget(moved), norm, unit=mean**2, max_rank=rank)
    return Relaxation(problem, float(constant))
