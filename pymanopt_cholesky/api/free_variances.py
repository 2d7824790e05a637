"""`nearest_covariance` with free variances: the problem in the target's own units."""

from dataclasses import replace

import numpy as np

from ..checks import as_number
from ..linalg.arrays import Array, is_definite, scales_of, unit_rows
from ..linalg.eigen import is_semidefinite
from ..linalg.eigensolvers import eigh
from ..problem.condition import ConditionLimit
from ..problem.constraints.base import (
    CORRELATIONS_MET,
    UNCONSTRAINED,
    Constraints,
    InfeasibleError,
    Pins,
)
from ..problem.constraints.linear import LinearLimits
from ..problem.problem import Problem
from ..problem.solution import Solution
from ..problem.status import Status
from ..problem.targets.base import DenseTarget
from ..solvers.dispatch import solve
from ..solvers.monitor import Monitor
from .results.layout import Layout
from .results.result import Result
from .results.stop import explain_stop, warn_unconverged
from .settings import Settings
from .validation.constraints import (
    explain_infeasibility,
    read_constraints,
    read_entrywise,
)
from .validation.matrices import read_dense
from .validation.request import Request, read_condition, with_choices
from .validation.solving import read_options
from .validation.weights import read_norm


def run_free(
    target: object, rank: int | None, settings: Settings, monitor: Monitor
) -> Result:
    """Check the arguments, solve, and put the entries exactly on their limits."""
    request, scale = _read_request(target, settings)
    request = request.at_rank(rank)
    problem, n = request.problem, request.problem.n
    if request.floor and not problem.is_convex:
        raise ValueError(
            "min_eigenvalue cannot be combined with a rank limit when variances are "
            "free: a matrix of low rank is singular"
        )
    try:
        solution = solve(problem, read_options(request, settings), monitor)
    except InfeasibleError as error:
        raise explain_infeasibility(
            error, request.labels, settings, "covariance"
        ) from None

    matrix = scale * solution.matrix() + request.floor * np.eye(n)
    constraints, variances = request.constraints, np.maximum(matrix.diagonal(), 0.0)
    pins = constraints.pins(matrix, scale * problem.met)
    sizes = np.maximum(variances, np.abs(request.target.diagonal()))
    violation = constraints.forms.missed_among_small(
        matrix, np.where(sizes > 0, sizes, sizes.max())
    )
    if violation or pins is None or not _stays_valid(matrix, pins):
        pins, violation = None, max(violation, constraints.missed_by(matrix))
        solution.fail(Status.CONSTRAINTS_NOT_MET)
    kept = np.flatnonzero(variances) if variances.any() else np.arange(1)
    layout = Layout(
        n, request.labels, 0.0, pins, variances, kept if len(kept) < n else None, True
    )
    stop = explain_stop(solution.status, settings.method, monitor)
    binding = None if monitor.interruption or problem.is_convex else problem.rank
    warn_unconverged(stop, violation, binding)
    return Result(
        request,
        solution,
        layout,
        monitor.history,
        stop=stop,
        violation=violation,
        measured=None,
        tune=False,
        correlations=_correlations(matrix[np.ix_(kept, kept)]),
    )


def _stays_valid(matrix: Array, pins: Pins) -> bool:
    """Say whether entries can be set without harm to the smallest of the variables."""
    (rows, columns, values), pinned = pins, matrix.copy()
    pinned[rows, columns] = pinned[columns, rows] = values
    scaled = pinned / scales_of(pinned)
    return is_definite(scaled + 2 * CORRELATIONS_MET * np.eye(len(matrix)))


def _read_request(target: object, settings: Settings) -> tuple[Request, float]:
    """Return the request, and the power of 2 that its problem is divided by."""
    floor = as_number(settings.min_eigenvalue, "min_eigenvalue")
    if not 0 <= floor < 1e50:
        raise ValueError(f"min_eigenvalue must lie in [0, 1e50), found {floor:g}")
    matrix, labels = read_dense(
        target, missing=settings.missing, covariance=True, free=True
    )
    n, gaps = len(matrix), np.isnan(matrix)
    unknown, shifted = gaps if gaps.any() else None, matrix - floor * np.eye(n)
    constraints: Constraints = UNCONSTRAINED
    lowered = constraints
    if settings.is_constrained:
        constraints = read_constraints(matrix, labels, settings, floor, free=True)
        lowered = LinearLimits.within(
            constraints.forms.lowered(floor),
            read_entrywise(shifted, labels, settings, 0.0, free=True),
        )
    matrix[gaps] = shifted[gaps] = 0.0
    norm, weight = read_norm(settings.weights, settings.metric, labels, n, unknown)
    for position in np.flatnonzero(norm.is_separable & (norm.diagonal_weights() == 0)):
        raise ValueError(
            "with free variances, weights must be positive on the diagonal, but the "
            f"variance of {labels.name(position)!r} has none"
        )
    size = max(
        np.abs(constraints.project(matrix)).max(), np.abs(matrix).max(), floor, 1e-100
    )
    scale, ratio = (
        float(2 ** np.ceil(np.log2(size))),
        read_condition(settings.max_condition),
    )
    problem = Problem(
        DenseTarget(shifted / scale),
        norm,
        lowered.divided(scale),
        weight * scale**2,
        is_rounded=bool(floor),
        shift=floor / scale,
        condition=ConditionLimit.above(ratio, floor / scale),
        free_variances=True,
    )
    problem = with_choices(problem, unknown)
    request = Request(problem, DenseTarget(matrix), labels, unknown, constraints, floor)
    return replace(request, max_condition=ratio), scale


def _correlations(matrix: Array) -> Solution:
    """Return the correlations of a covariance matrix, valid whatever its rounding."""
    deviations = np.sqrt(np.maximum(matrix.diagonal(), 1e-300))
    scaled = (matrix / np.outer(deviations, deviations)).clip(-1, 1)
    np.fill_diagonal(scaled, 1.0)
    if is_semidefinite(scaled):
        return Solution(None, 0.0, whole=scaled)
    values, vectors = eigh(scaled)
    kept = values > 1e-12
    return Solution(unit_rows(vectors[:, kept] * np.sqrt(values[kept])), 0.0)
