"""Whether a matrix is a valid correlation matrix, and if not, what is to blame."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import scipy.linalg

from .. import thresholds
from ..linalg.arrays import EPSILON, Array
from ..linalg.eigensolvers import eigvalsh
from ..linalg.packed import eigensystem
from ..linalg.underflow import ignoring_underflow
from ..pickling import public
from .results.summary import REPORT_FORMAT
from .types import MatrixLike
from .validation.labels import Labels
from .validation.matrices import may_be_covariance, read_dense
from .validation.request import read_floor

TOLERANCE = 1e-10
_SHOWN = 8


@public
@dataclass(frozen=True)
class Diagnosis:
    """What is wrong with a matrix. Print it for a summary.

    Attributes:
        n: The number of variables.
        faults: One sentence for each kind of fault; empty for a valid matrix.
        min_eigenvalue: The smallest eigenvalue, or ``None`` if entries are missing.
        blame: Each variable's share of the squared norm of the part of the matrix
            below the floor, largest first. The shares sum to 1.
        conflict: Variables whose own correlations are already impossible, so one of
            those must change. None of them can be left out. Empty if there is no
            such set, or if the first one found has over 200 variables.
        covariance: Whether the eigenvalues are those of a covariance's correlations. A
            variable without variance adds an eigenvalue of 0, exempt from the floor.
    """

    n: int
    faults: tuple[str, ...]
    min_eigenvalue: float | None
    blame: Mapping[Hashable, float]
    conflict: tuple[Hashable, ...]
    covariance: bool = False

    @property
    def is_valid(self) -> bool:
        """Whether the matrix is a correlation matrix that meets the floor."""
        return not self.faults

    def __bool__(self) -> bool:
        return self.is_valid

    def __str__(self) -> str:
        if self.is_valid:
            smallest = self.min_eigenvalue or 0.0
            shown = f"{smallest:.3g}" if smallest > TOLERANCE else "0, to rounding"
            scaled = ", as correlations," * self.covariance
            return f"Valid: {self.n} variables, smallest eigenvalue{scaled} {shown}."
        lines = [f"Not valid: {self.n} variables.", *self.faults]
        if self.blame:
            shares = islice(self.blame.items(), _SHOWN)
            listed = (
                f"{name} ({share:.0%})" for name, share in shares if share > 0.005
            )
            lines.append(f"Most to blame: {', '.join(listed) or 'none stands out'}.")
        if self.conflict:
            names = ", ".join(map(str, self.conflict[:_SHOWN]))
            if len(self.conflict) > _SHOWN:
                names += f" and {len(self.conflict) - _SHOWN} more"
            lines.append(f"The correlations among {names} cannot all hold.")
        return "\n".join(lines)

    def report(self) -> dict[str, Any]:
        """Return the findings as a dictionary that ``json`` can write."""
        return {
            "format_version": REPORT_FORMAT,
            "n": self.n,
            "is_valid": self.is_valid,
            "faults": list(self.faults),
            "min_eigenvalue": self.min_eigenvalue,
            "blame": [
                {"variable": str(name), "share": share}
                for name, share in self.blame.items()
            ],
            "conflict": list(map(str, self.conflict)),
        }


@public
@ignoring_underflow
def diagnose(
    target: MatrixLike, *, min_eigenvalue: float = 0.0, covariance: bool = False
) -> Diagnosis:
    """Say whether a matrix is a valid correlation matrix, without repairing it.

    Entries and eigenvalues may miss by 1e-10, or by the rounding error of the
    eigenvalues if that is larger. Costs one eigendecomposition.

    Args:
        target: A symmetric ``(n, n)`` matrix or DataFrame. Blanks are read as by
            ``nearest_correlation``.
        min_eigenvalue: The floor that the eigenvalues must meet, in [0, 1).
        covariance: Whether ``target`` is a covariance, to be scaled to correlations.

    Raises:
        ValueError: If ``target`` is not a symmetric matrix of finite numbers.
    """
    floor = read_floor(min_eigenvalue)
    matrix, labels = read_dense(target, missing="ignore", covariance=covariance)
    n = len(matrix)
    faults: list[str] = []
    given = matrix
    if covariance:
        matrix, faults = _scaled(matrix, labels)
    faults += _entry_faults(matrix, labels)
    if np.isnan(matrix).any():
        return Diagnosis(n, tuple(faults), None, {}, (), covariance)

    # A diagonal of other statistics is one fault, and must not make more of the rest.
    is_reset = not covariance and _holds_correlations(matrix)
    if is_reset:
        matrix = np.where(np.eye(n, dtype=bool), 1.0, matrix)
    eigenvalues, vectors = eigensystem(np.array(matrix.T, order="F"))
    smallest = least = float(eigenvalues[0])
    if covariance and not given.diagonal().all():
        least = min(float(eigvalsh(_correlations(given))[0]), 0.0)
    elif is_reset:
        least = float(eigvalsh(given)[0])
    limit = floor - max(TOLERANCE, n * EPSILON * abs(eigenvalues).max())
    below = int(np.count_nonzero(eigenvalues < limit))
    if not below:
        return Diagnosis(n, tuple(faults), least, {}, (), covariance)
    fault = f"below {floor:g}" if floor else "negative"
    faults.append(
        f"{'With 1 on the diagonal, ' * is_reset}"
        f"{_count(below, 'eigenvalue is', 'eigenvalues are')} "
        f"{fault}; the smallest is {smallest:.6g}."
    )
    gaps = (floor - eigenvalues[:below]) / (floor - smallest)
    shares = vectors[:, :below] ** 2 @ gaps**2 / (gaps @ gaps)
    # Rounding keeps variables that tie in their own order.
    order = np.argsort(-shares.round(12), kind="stable").tolist()
    blame: dict[Hashable, float] = {}
    for k in order:
        blame[labels.name(k)] = blame.get(labels.name(k), 0.0) + float(shares[k])
    conflict = _conflict(matrix, np.argsort(-abs(vectors[:, 0]), kind="stable"), limit)
    named = tuple(map(labels.name, conflict))
    return Diagnosis(n, tuple(faults), least, blame, named, covariance)


def _holds_correlations(matrix: Array) -> bool:
    """Say whether a diagonal is not 1, while the entries off it are correlations."""
    diagonal = matrix.diagonal()
    if abs(diagonal - 1).max() <= TOLERANCE:
        return False
    is_within = bool(abs(np.triu(matrix, 1)).max() <= 1)
    return is_within or not may_be_covariance(diagonal, matrix.__getitem__)


def _correlations(covariance: Array) -> Array:
    """Scale each variable that has a variance, which keeps the eigenvalues' signs."""
    scale = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), 1.0))
    return np.asarray(covariance / scale / scale[:, None])


def _scaled(covariance: Array, labels: Labels) -> tuple[Array, list[str]]:
    variances = np.diagonal(covariance)
    positive = variances > 0
    matrix = _correlations(covariance)
    impossible = ~positive[:, None] & (abs(covariance) > 0)
    faults = [
        f"{labels.name(row)!r} has the variance {variances[row]:g}, so "
        f"{labels.cell(row, column)} cannot be {covariance[row, column]:g}."
        for row, column in np.argwhere(impossible)[:1].tolist()
    ]
    matrix[~positive] = matrix[:, ~positive] = 0.0
    np.fill_diagonal(matrix, 1.0)
    return matrix, faults


def _entry_faults(matrix: Array, labels: Labels) -> list[str]:
    faults = []
    if (missing := np.argwhere(np.triu(np.isnan(matrix)))).size:
        faults.append(
            f"{_count(len(missing), 'entry is', 'entries are')} missing, starting "
            f"with {labels.cell(*missing[0].tolist())}."
        )
    off_unit = abs(np.diagonal(matrix) - 1)
    if count := int(np.count_nonzero(off_unit > TOLERANCE)):
        k = int(np.nanargmax(off_unit))
        faults.append(
            f"{_count(count, 'diagonal entry is', 'diagonal entries are')} not 1: "
            f"{labels.cell(k, k)} is {matrix[k, k]:.12g}."
        )
    sizes = np.triu(abs(matrix), 1)
    if count := int(np.count_nonzero(sizes > 1 + TOLERANCE)):
        row, column = divmod(int(np.nanargmax(sizes)), len(matrix))
        faults.append(
            f"{_count(count, 'entry lies', 'entries lie')} outside [-1, 1]: "
            f"{labels.cell(row, column)} is {matrix[row, column]:.12g}."
        )
    return faults


def _conflict(matrix: Array, suspects: Array, limit: float) -> list[int]:
    """Return a minimal set of variables with an eigenvalue below ``limit``."""

    def first_failure(variables: list[int]) -> int:
        # Cholesky stops at the first leading block that is not positive definite.
        part = matrix[np.ix_(variables, variables)] - limit * np.eye(len(variables))
        return int(scipy.linalg.lapack.dpotrf(part)[1])

    conflict: list[int] = suspects[: thresholds.MAX_CONFLICT].tolist()
    conflict = conflict[: first_failure(conflict)]
    for variable in conflict[::-1]:
        rest = [other for other in conflict if other != variable]
        if rest and first_failure(rest):
            conflict = rest
    return sorted(conflict)


def _count(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"
