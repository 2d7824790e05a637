"""Small dense semidefinite programs, by a primal-dual interior-point method.

The pair is ``min <C, X>`` with ``A(X) = b``, and ``max b' y`` with ``Z = C - A'(y)``,
for semidefinite ``X`` and ``Z``. The direction is that of Helmberg, Rendl, Vanderbei
and Wolkowicz, with Mehrotra's predictor and corrector.
"""

import numpy as np
from scipy.linalg import lapack

from ...linalg.arrays import Array, inner
from ...linalg.eigensolvers import eigvalsh
from .maps import LinearMap, damped_cholesky

_MAX_ITERATIONS, _PATIENCE = 100, 4


def solve_program(
    cost: Array, entries: LinearMap, right: Array, accuracy: float
) -> tuple[Array, Array]:
    """Return the best ``X`` and ``Z``, once their error is small enough or stalls."""
    size = len(cost)
    primal, dual, multipliers = np.eye(size), np.eye(size), np.zeros(len(right))
    best, least, found = (primal, dual), np.inf, 0
    for count in range(_MAX_ITERATIONS):
        missing = right - entries.apply(primal)
        residual = cost - dual - entries.adjoint(multipliers)
        gap = inner(primal, dual)
        error = gap + float(np.abs(missing) @ (1 + np.abs(multipliers)))
        error += inner(np.abs(residual), 1 + np.abs(primal))
        if error < least:
            best, least, found = (primal, dual), error, count
        roots = [lapack.dpotrf(each, lower=True) for each in (primal, dual)]
        is_stalled = count > found + _PATIENCE and least < 1e-4
        if error <= accuracy or is_stalled or any(failed for _, failed in roots):
            break
        whiteners = [lapack.dtrtri(root, lower=True)[0] for root, _ in roots]
        inverse = whiteners[1].T @ whiteners[1]
        schur = damped_cholesky(entries.schur(primal, inverse))
        aim = -primal
        for is_corrector in (False, True):
            pushed = missing - entries.apply(aim - primal @ residual @ inverse)
            step = lapack.dpotrs(schur, pushed, lower=True)[0]
            dual_step = residual - entries.adjoint(step)
            primal_step = aim - primal @ dual_step @ inverse
            primal_step = (primal_step + primal_step.T) / 2
            shares = [
                step_to_boundary(whitener @ move @ whitener.T)
                for whitener, move in zip(
                    whiteners, (primal_step, dual_step), strict=True
                )
            ]
            if not is_corrector:
                shares = [min(share, 1.0) for share in shares]
                left = inner(
                    primal + shares[0] * primal_step, dual + shares[1] * dual_step
                )
                centring = min(max(left / gap, 0.0), 1.0) ** max(
                    1, 3 * min(shares) ** 2
                )
                aim = (
                    aim
                    + (centring * gap / size * np.eye(size) - primal_step @ dual_step)
                    @ inverse
                )
                caution = 0.9 + 0.08 * min(shares)
        primal = primal + min(caution * shares[0], 1.0) * primal_step
        dual = dual + min(caution * shares[1], 1.0) * dual_step
        multipliers = multipliers + min(caution * shares[1], 1.0) * step
    return best


def step_to_boundary(step: Array) -> float:
    """Return how many times a step can be taken from the identity, within the cone."""
    least = eigvalsh(step)[0]
    return float(-1 / least) if least < -1e-3 else 1e3
