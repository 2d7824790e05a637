"""What a repair changed and how good it is: the figures, and the plain lines."""

from collections.abc import Hashable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import numpy as np

from ... import thresholds
from ...linalg.arrays import EPSILON, row_blocks
from ...linalg.eigensolvers import eigvalsh
from ...problem.solution import Solution
from ..validation.request import Request
from .stop import term

REPORT_FORMAT = 1

_LISTED = 5
_PRINTED = 3
# A smaller eigenvalue does not count towards the rank.
_RANK_TOLERANCE = 1e-10


def changes(request: Request, solution: Solution) -> dict[str, Any]:
    """Return the figures of a report that need the target."""
    target, unknown = request.target, request.unknown
    scanned = target.is_dense or target.n <= thresholds.MAX_SCANNED
    smallest = None
    if unknown is None and not request.erased:
        smallest = target.smallest_eigenvalue()
    if smallest is not None and request.constants:
        smallest = min(smallest, 0.0)
    return {
        "smallest_eigenvalue_before": smallest,
        "erased_entries": request.erased,
        "filled_entries": 0 if unknown is None else int(unknown.sum()) // 2,
        "largest_changes": _largest_changes(request, solution) if scanned else None,
    }


def rank_found(solution: Solution) -> int:
    """Return the rank of a solution, whose factor may have columns to spare."""
    factor = solution.factor()
    # The factor of a whole matrix comes from a factorisation that reveals its rank.
    if solution.whole is not None:
        return int(factor.shape[1])
    eigenvalues = eigvalsh(factor.T @ factor)
    return int(np.count_nonzero(eigenvalues > _RANK_TOLERANCE))


def outward(bound: float, digits: int, *, down: bool) -> str:
    """Print a bound to some digits, rounded the way that keeps it true."""
    context = Context(digits, ROUND_FLOOR if down else ROUND_CEILING)
    return f"{float(context.create_decimal(repr(float(bound)))):.{digits}g}"


def describe(report: dict[str, Any], remedy: str | None) -> str:
    """Put a report in a few plain lines, with the remedy for a singular matrix."""
    rank, is_free = f"rank {report['rank_found']}", report["free_variances"]
    is_scaled = report["kind"] == "covariance" and not is_free
    if report["min_eigenvalue"]:
        joint = ", with" if is_free else " above"
        rank += f"{joint} an eigenvalue floor of {report['min_eigenvalue']:g}"
    if report["max_condition"]:
        rank += f", condition number at most {report['max_condition']:g}"
    rank += ", free variances" * is_free
    size = f"{report['n']} variable{'s' * (report['n'] > 1)}"
    lines = [f"Nearest {report['kind']} matrix: {size}, {rank}"]
    if not report["converged"]:
        lines.append(f"NOT CONVERGED, valid but unfinished: {report['message']}")
    if report["smallest_eigenvalue_before"] is not None:
        scaled = ", as correlations" if is_scaled else ""
        smallest = report["smallest_eigenvalue_before"]
        is_zero = abs(smallest) < 8 * EPSILON * report["n"] * (not is_free)
        shown = "0, to rounding" if is_zero else f"{smallest:.4g}"
        lines.append(f"Smallest eigenvalue before{scaled}: {shown}")
    lines.append(f"Distance: {report['distance']:.8g}, {_quality(report)}")
    if remedy:
        lines.append(f"The matrix is singular: {term('factor')}{term(remedy)}")
    if violation := report["constraint_violation"]:
        most = outward(violation, 3, down=False)
        lines.append(f"Fixed entries or bounds missed by up to {most}")
    if erased := report["erased_entries"]:
        lines.append(f"Covariances set to 0 for lack of a variance: {erased}")
    if report["filled_entries"]:
        lines.append(f"Missing entries filled in: {report['filled_entries']}")
    if report["largest_changes"]:
        units, form = " to correlations" * is_scaled, ".5g" if is_free else ".4f"
        lines.append(f"Largest changes{units}:")
        for change in report["largest_changes"][:_PRINTED]:
            step = change["after"] - change["before"]
            lines.append(
                f"  {change['row']} / {change['column']}: {change['before']:{form}} -> "
                f"{change['after']:{form}} ({step:+.2g})"
            )
    elif report["largest_changes"] is not None and not erased:
        lines.append(f"No known entry{' off the diagonal' * (not is_free)} changed")
    return "\n".join(lines)


def _quality(report: dict[str, Any]) -> str:
    distance, bound = report["distance"], report["lower_bound"]
    if report["is_global"]:
        return "proven optimal (the global minimum)"
    if report["constraint_violation"] or distance >= 2 * bound:
        least = outward(bound, 6, down=True)
        return f"not proven optimal; the best possible is at least {least}"
    excess = outward(max(100 * (distance / bound - 1), 1e-6), 2, down=False)
    return (
        f"within {excess}% of the best possible "
        f"(lower bound {outward(bound, 8, down=True)})"
    )


def _largest_changes(request: Request, solution: Solution) -> list[dict[str, Any]]:
    n, is_free = request.target.n, request.problem.free_variances
    unit = float(np.abs(solution.rows(slice(None))).max() or 1.0) if is_free else 1.0
    found: list[tuple[float, int, int, float, float]] = []
    for rows in row_blocks(n, n):
        before = request.target.rows(rows)
        after = (1 - request.floor) * solution.rows(rows)
        sizes = np.triu(np.abs(after - before) / unit, rows.start + (not is_free))
        if request.unknown is not None:
            sizes[request.unknown[rows]] = 0.0
        count = min(_LISTED, sizes.size)
        for flat in np.argpartition(sizes, -count, axis=None)[-count:]:
            cell = row, column = divmod(int(flat), n)
            if sizes[cell] > 1e-10:
                key = -round(sizes[cell], 10)
                found.append((key, rows.start + row, column, before[cell], after[cell]))
    return [
        {
            "row": _plain(request.labels.name(row)),
            "column": _plain(request.labels.name(column)),
            "before": float(before_value),
            "after": float(after_value),
        }
        for _, row, column, before_value, after_value in sorted(found)[:_LISTED]
    ]


def _plain(label: Hashable) -> int | str:
    return label if isinstance(label, int) else str(label)
