"""Small dense semidefinite programs, by a primal-dual interior-point method.

The pair is ``min <C, X>`` with ``A(X) = b``, and ``max b' y`` with ``Z = C - A'(y)``,
for semidefinite ``X`` and ``Z``. The direction is that of Helmberg, Rendl, Vanderbei
and Wolkowicz, with Mehrotra's predictor and corrector. Each row of ``A`` combines
entries of ``V X V'``, so the Schur complement comes from look-ups alone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from ... import thresholds
from ...linalg.arrays import Array, diagonal_of, inner

_MAX_ITERATIONS, _PATIENCE = 100, 4


def check_size(unknowns: int) -> None:
    """Refuse a program that would take too long, before building any of it."""
    if unknowns > thresholds.MAX_PROGRAM:
        raise ValueError(
            f"these ranges have no closed form, and take a program in {unknowns:,} "
            f"unknowns; the limit is {thresholds.MAX_PROGRAM:,}. The ranges within a "
            "block of fewer variables are quicker, and enclose them"
        )


@dataclass(frozen=True)
class EntryMap:
    """The map ``A(X) = mix' @ (V X V')[rows, columns]``.

    Attributes:
        rows: The row of each entry.
        columns: Its column; no entry is the mirror of another.
        basis: ``V``.
        mix: One row for each entry; ``None`` for the identity.
    """

    rows: Array
    columns: Array
    basis: Array
    mix: Array | None = None

    @classmethod
    def of(cls, marked: Array, basis: Array) -> "EntryMap":
        """Return the map to the entries that a symmetric mask marks."""
        rows, columns = np.nonzero(np.triu(marked))
        return cls(rows, columns, basis)

    def apply(self, matrix: Array) -> Array:
        """Return ``A`` of the symmetric part of a matrix."""
        whole = self.basis @ (matrix + matrix.T) @ self.basis.T
        entries: Array = whole[self.rows, self.columns] / 2
        return entries if self.mix is None else entries @ self.mix

    def adjoint(self, vector: Array) -> Array:
        """Return ``A'(y)``."""
        whole = np.zeros((len(self.basis),) * 2)
        whole[self.rows, self.columns] = (
            vector if self.mix is None else self.mix @ vector
        )
        half = self.basis.T @ whole @ self.basis
        return np.asarray(half + half.T) / 2

    def schur(self, left: Array, right: Array) -> Array:
        """Return the matrix of ``y -> A(left @ A'(y) @ right)``."""
        check_size(len(self.rows))
        left, right = (self.basis @ each @ self.basis.T for each in (left, right))
        rows, columns = self.rows, self.columns
        by_row, by_column = left[:, rows], left[:, columns]
        other_row, other_column = right[:, rows] / 4, right[:, columns] / 4
        total = by_row[rows] * other_column[columns]
        total += by_column[columns] * other_row[rows]
        total += by_column[rows] * other_row[columns]
        total += by_row[columns] * other_column[rows]
        return np.asarray(total if self.mix is None else self.mix.T @ total @ self.mix)


class Pair(NamedTuple):
    """Solutions of the two programs.

    Attributes:
        primal: ``X``.
        dual: ``Z``.
        multipliers: ``y``.
        error: The duality gap, and what the residuals can add to it.
    """

    primal: Array
    dual: Array
    multipliers: Array
    error: float


def solve_program(
    cost: Array, entries: EntryMap, right: Array, accuracy: float
) -> Pair:
    """Return the pair with the least error, once that is small enough or stalls."""
    size = len(cost)
    primal, dual, multipliers = np.eye(size), np.eye(size), np.zeros(len(right))
    best, found = Pair(primal, dual, multipliers, np.inf), 0
    for count in range(_MAX_ITERATIONS):
        missing = right - entries.apply(primal)
        residual = cost - dual - entries.adjoint(multipliers)
        gap = inner(primal, dual)
        error = gap + float(np.abs(missing) @ (1 + np.abs(multipliers)))
        error += inner(np.abs(residual), 1 + np.abs(primal))
        if error < best.error:
            best, found = Pair(primal, dual, multipliers, error), count
        roots = [lapack.dpotrf(each, lower=True) for each in (primal, dual)]
        is_stalled = count > found + _PATIENCE and best.error < 1e-4
        if error <= accuracy or is_stalled or any(failed for _, failed in roots):
            break
        whiteners = [lapack.dtrtri(root, lower=True)[0] for root, _ in roots]
        inverse = whiteners[1].T @ whiteners[1]
        schur = _factorised(entries.schur(primal, inverse))
        aim = -primal
        for is_corrector in (False, True):
            pushed = missing - entries.apply(aim - primal @ residual @ inverse)
            step = lapack.dpotrs(schur, pushed, lower=True)[0]
            dual_step = residual - entries.adjoint(step)
            primal_step = aim - primal @ dual_step @ inverse
            primal_step = (primal_step + primal_step.T) / 2
            shares = [
                _reach(*each)
                for each in zip(whiteners, (primal_step, dual_step), strict=True)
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


def _factorised(schur: Array) -> Array:
    """Return the Cholesky factor, with as little damping as rounding allows."""
    damping = 1e-15
    while True:
        root, failed = lapack.dpotrf(schur, lower=True)
        if not failed:
            return np.asarray(root)
        diagonal_of(schur)[:] += damping * (np.abs(schur.diagonal()) + 1e-300)
        damping *= 10


def _reach(whitener: Array, step: Array) -> float:
    """Return how many times a step can be taken within the cone."""
    turned = whitener @ step @ whitener.T
    least = scipy.linalg.eigvalsh(turned, driver="ev", check_finite=False)[0]
    return float(-1 / least) if least < -1e-3 else 1e3
