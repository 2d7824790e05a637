"""A product norm below entry weights, for the differences that can occur.

One weight of 0 leaves no product norm below the rest. But the difference ``D = X' - X``
of two correlation matrices cannot gather in a few entries, if ``X`` has low rank. Let
``Q`` be an orthonormal basis of its range, with squared row lengths ``l_i``. Write
``D = Q A' + A Q' + N``, where ``N`` lies outside that range, so that it is semidefinite
and ``|A|**2 <= |D|**2 / 2``. The zero diagonal gives ``N_ii = -2 <Q_i, A_i>``, hence

    D_ij**2 <= 8 (l_i |A_j|**2 + l_j |A_i|**2).

So entries that lack the shares ``a_ij`` of their weights take at most the share
``8 max_j sum_i a_ij l_i`` from ``|D|**2``, and the product norm is lowered by that.
"""

import numpy as np

from ..linalg.arrays import row_dots
from ..problem.norms.base import ProductNorm
from ..problem.norms.product_fit import robust_fit, tightened
from ..problem.norms.weights import VariableNorm
from ..problem.problem import Problem
from ..problem.solution import Solution

# An entry is light when its weight is below this share of the fit.
_LIGHT = 0.2


def minorant_at(problem: Problem, solution: Solution) -> ProductNorm | None:
    """Return a product norm that is no larger on any ``X' - X``, if there is one."""
    norm, point = problem.norm, solution.point
    # The mean l_i is rank / n, so a wider factor leaves nothing even for one gap.
    if norm.is_product or point is None or 8 * point.shape[1] >= problem.n:
        return norm.minorant()
    weights = norm.entry_weights()
    if (
        16 * point.shape[1] * np.count_nonzero(weights == 0)
        > weights.size + 16 * point.size
    ):
        return None
    roots = robust_fit(weights)
    light = weights < _LIGHT * np.outer(roots, roots)
    np.fill_diagonal(light, True)
    if np.count_nonzero(light) > problem.n:
        roots = tightened(roots, np.where(light, np.inf, weights))
        shortfalls = np.maximum(1 - weights / np.outer(roots, roots), 0.0)
        np.fill_diagonal(shortfalls, 0.0)
        basis = np.linalg.qr(np.sqrt(roots)[:, None] * point)[0]
        lost = 8 * float((shortfalls @ row_dots(basis, basis)).max()) + 1e-12
        if lost < 0.9:
            return VariableNorm(problem.n, roots * np.sqrt(1 - lost))
    return norm.minorant()
