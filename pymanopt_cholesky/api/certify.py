"""The certificate for a factor that was found in any way."""

from dataclasses import replace

from ..certificates.certificate import Certificate
from ..linalg.underflow import ignoring_underflow
from ..objectives.distance import distance_cost
from ..pickling import public
from ..problem.solution import Solution
from ..solvers.bounding import certificate_of
from .settings import Settings
from .types import MatrixLike
from .validation.request import read_request
from .validation.solving import read_factor
from .validation.targets import TargetLike


@public
@ignoring_underflow
def certify(
    target: TargetLike,
    factor: MatrixLike,
    *,
    weights: MatrixLike | None = None,
    metric: MatrixLike | None = None,
) -> Certificate:
    """Test whether ``factor @ factor.T`` is the nearest matrix of its rank.

    This is the paper's Lagrange test, extended to entry weights. The factor need not
    be a minimum, or triangular: where the test fails, the certificate still bounds the
    least distance from below; under entry weights, that takes a few solves of easier
    problems. Costs ``O(n**3)`` for a dense target.

    Args:
        target: As for `nearest_correlation`.
        factor: Shape ``(n, d)``, with unit rows; ``d`` is the limit on the rank.
        weights: ``(n, n)`` entry weights, or ``n`` variable weights.
        metric: A positive definite ``Omega``, in place of ``weights``.

    Example:
        >>> certify([[1, 2], [2, 1]], [[1], [1]]).is_global
        True
    """
    request = read_request(target, Settings(weights=weights, metric=metric))
    problem = request.problem
    point = read_factor(factor, "factor", request.labels, problem.n)
    cost = distance_cost(problem.target, problem.norm).value_at(point)
    problem = replace(problem, max_rank=point.shape[1])
    return certificate_of(problem, Solution(point, cost), tune=True)
