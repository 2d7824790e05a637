"""The paper's random correlation matrices of forward interest rates."""

import numpy as np

from ...checks import as_count
from ...linalg.arrays import Array
from ...linalg.underflow import ignoring_underflow
from ...pickling import public

# Estimates of g2, g3 and g4 from US dollar rates, and their standard errors: de Jong,
# Driessen and Pelsser (2004), as quoted by the paper. The estimate of g1 is exactly 0.
_MEANS = (0.480, 1.511, 0.186)
_ERRORS = (0.099, 0.289, 0.127)


@public
@ignoring_underflow
def random_rate_correlation(n: int, *, seed: int | np.random.Generator = 0) -> Array:
    """Draw a correlation matrix of ``n`` forward rates, as Grubišić and Pietersz do.

    The rates that expire at times ``i`` and ``j``, from 1 to ``n``, have correlation
    ``exp(-g2 |i - j| / max(i, j)**g3 - g4 |sqrt(i) - sqrt(j)|)``. The parameters are
    independent normal variables, with ``g2`` and ``g4`` floored at zero:

    | | `g2` | `g3` | `g4` |
    |---|---|---|---|
    | mean | 0.480 | 1.511 | 0.186 |
    | standard deviation | 0.099 | 0.289 | 0.127 |

    The matrix is symmetric with a unit diagonal and positive entries. The formula does
    not make it positive semidefinite, and some draws are not.

    Args:
        n: Number of rates.
        seed: The same integer gives the same matrix. Pass one NumPy ``Generator`` to
            many calls for a stream of different ones.

    Example:
        >>> random_rate_correlation(30, seed=1).shape
        (30, 30)
    """
    times = np.arange(1.0, as_count(n, "n") + 1)
    if not isinstance(seed, np.random.Generator):
        seed = np.random.default_rng(as_count(seed, "seed", least=0))
    g2, g3, g4 = seed.normal(_MEANS, _ERRORS)
    gaps = np.abs(np.subtract.outer(times, times))
    root_gaps = np.abs(np.subtract.outer(np.sqrt(times), np.sqrt(times)))
    later = np.maximum.outer(times, times)
    matrix: Array = np.exp(-max(g2, 0) * gaps / later**g3 - max(g4, 0) * root_gaps)
    return matrix
