"""One descent to a local minimum, by pymanopt's optimizers.

A descent is a few legs, each one run of an optimizer. The last runs on the Cholesky
manifold, pivoted where that leg begins, on which the minimum is isolated. Earlier ones
run on the product of spheres, where the factor can turn without wearing out a pivot.
"""

import numpy as np

from ..arrays import Array
from ..model.answer import Answer
from ..objectives.base import Cost, Precision
from .approach import approach
from .monitor import Monitor
from .walk import Walk

# A descent ends when <g, P g>, twice the gain that a Newton step promises, is below a
# share of the cost. Neither the scale of the weights nor their spread enters that test.
TIGHT = 1e-14
ROUGH = 1e-8
# Trust regions change to the Cholesky manifold, and take over from the approach.
_NEAR = 1e-6
_APPROACHED = 1e-11
# Up to this many unknowns, one more Newton step is too cheap to save.
_FEW = 2000
_MAX_LEGS = 30


def descend(
    cost: Cost,
    start: Array,
    monitor: Monitor,
    *,
    method: str = "auto",
    tolerance: float = TIGHT,
    enough: float = 0.0,
    max_legs: int = _MAX_LEGS,
) -> Answer:
    """Minimise a cost from a start with unit rows and at least two columns.

    Args:
        cost: What to minimise.
        start: Where to begin.
        monitor: Told of each iteration; it may stop the descent.
        method: A key of `METHODS`, or ``"auto"``: `approach`, then trust regions.
        tolerance: The promised gain that counts as none, as a share of the cost.
        enough: A promised gain that counts as none whatever the cost.
        max_legs: The most runs of the optimizer.
    """
    approached = len(monitor.history)
    if method == "auto" and not cost.stiff:
        start = approach(cost, start, monitor, max(tolerance, _APPROACHED))
    method = "trust-regions" if method == "auto" else method
    walk = Walk(cost, start, monitor, enough, approached)
    trusted = method == "trust-regions"
    if trusted and tolerance == TIGHT and start.size <= _FEW:
        tolerance = 1e-4 * TIGHT

    for leg in range(max_legs):
        if walk.arrived(tolerance) or monitor.stopped() or walk.exhausted():
            break
        # Single precision has had its chance by the third leg.
        single = trusted and leg < 2 and not walk.delicate()
        precision: Precision = np.float32 if single else np.float64
        if trusted and not walk.arrived(_NEAR):
            walk.run(method, precision, max(tolerance, _NEAR), pivoted=False)
        else:
            # After a stall, the triangle of zeros may be what hides the way down.
            pivoted = cost.invariant and not walk.stalled
            walk.run(method, precision, tolerance, pivoted=pivoted)

    failure = ""
    if not walk.arrived(tolerance):
        failure = monitor.reason or (
            f"{method} made too little progress in {walk.iterations} iterations"
        )
    here = walk.here.expansion
    return Answer(here.point, here.cost, walk.gradient_norm, failure)
