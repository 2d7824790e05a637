"""--decimals: a valid matrix if one is found, and a word on whatever falls short."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..api.diagnosis import diagnose
from ..api.factor_model import FactorModel
from ..api.results.digits import longer_than
from ..api.results.limits import Limits
from ..api.results.result import Result
from ..api.results.rounding import RoundingError, round_matrix
from ..api.settings import Settings
from ..api.shrink import Shrinkage
from ..api.validation.constraints import read_constraints
from ..api.validation.labels import Labels
from ..linalg.arrays import Array
from ..linalg.eigensolvers import eigvalsh
from ..solvers.monitor import Monitor

# A solve that takes all the time leaves this share of it again for the rounding. A
# small matrix needs no more, and would be much further from its target without.
_LEAST_SHARE = 0.1


class Rounded(NamedTuple):
    """A matrix to write.

    Attributes:
        matrix: The matrix.
        warnings: What falls short in it.
        is_late: Whether it is not rounded at all, because the time ran out.
    """

    matrix: Array
    warnings: list[str]
    is_late: bool = False


def round_answer(
    answer: Result | FactorModel | Shrinkage,
    decimals: int,
    labels: Labels,
    options: Mapping[str, Any],
    time_left: float,
) -> Rounded:
    """Round an answer, in the seconds that the solve has left of ``--max-time``."""
    floor, faults = options.get("min_eigenvalue", 0.0), []
    limit = options.get("max_time")
    monitor = Monitor(limit and max(time_left, _LEAST_SHARE * limit))
    try:
        if isinstance(answer, Result):
            rounded = answer._rounded(decimals, hold_at_bounds=True, monitor=monitor)
        else:
            settings = Settings(fixed=options.get("fixed"))
            limits = Limits(
                read_constraints(answer.matrix, labels, settings, floor), floor
            )
            rounded = round_matrix(answer.matrix, decimals, limits, monitor=monitor)
    except RoundingError:
        if monitor.interruption:
            late = (
                f"--max-time of {limit:g} s was reached before a valid matrix with "
                f"{decimals} decimals was found; this one is valid, but not rounded"
            )
            return Rounded(answer.matrix, [late], is_late=True)
        rounded = _entry_by_entry(answer.matrix, decimals, labels, options)
        faults = [f"rounded to {decimals} decimals, {_fault(rounded, options)}"]
    if monitor.interruption:
        faults.append(
            f"--max-time of {limit:g} s was reached while rounding; the matrix is "
            f"valid, but more time may find a nearer one with {decimals} decimals"
        )
    if longer := np.count_nonzero(longer_than(decimals, rounded)):
        kept = (
            f"{longer} of the entries keep more than {decimals} decimals, because they "
            "are variances, fixed, tied or at a bound"
        )
        faults.insert(0, kept)
    return Rounded(rounded, faults)


def _entry_by_entry(
    matrix: Array, decimals: int, labels: Labels, options: Mapping[str, Any]
) -> Array:
    """Round all but variances, fixed entries, and those that would break a limit."""
    rounded = np.round(matrix, decimals)
    keep = np.eye(len(matrix), dtype=bool)
    is_scaled = options.get("variances") != "free"
    deviations = np.sqrt(np.diagonal(matrix)) if is_scaled else np.ones(len(matrix))
    scales = np.outer(deviations, deviations)
    if "fixed" in options:
        keep |= np.nan_to_num(labels.align(options["fixed"], "fixed")) != 0
    for name, sign in (("lower", -1), ("upper", 1)):
        if name in options:
            with np.errstate(invalid="ignore"):  # An infinite bound on a zero variance.
                bound = labels.align(options[name], name) * scales
            keep |= sign * rounded > sign * bound
    if "tied" in options:
        groups = np.nan_to_num(labels.align(options["tied"], "tied"))
        np.fill_diagonal(groups := np.maximum(groups, groups.T), 0)
        _, first, owners = np.unique(groups, return_index=True, return_inverse=True)
        leaders = first[owners].reshape(groups.shape)
        # A tie survives rounding only if its members have one scale.
        is_alike = np.isclose(scales, scales.flat[leaders], rtol=1e-14, atol=0)
        keep |= (groups > 0) & ~(is_alike & (rounded == rounded.flat[leaders]))
        keep |= np.isin(groups, groups[keep & (groups > 0)])
    return np.where(keep | keep.T, matrix, rounded)


def _fault(rounded: Array, options: Mapping[str, Any]) -> str:
    """Say what is wrong with a matrix for which no valid rounding was found."""
    is_free, advice = options.get("variances") == "free", "use more decimals"
    floor = options.get("min_eigenvalue", 0.0)
    if is_free:
        smallest = float(eigvalsh(rounded)[0])
    else:
        smallest = diagnose(rounded, covariance=True).min_eigenvalue or 0.0
    if smallest >= floor and "max_condition" in options:
        return f"the matrix may exceed --max-condition; {advice}"
    if 0 < (margin := 3 * (floor - smallest)) < 0.5 and not floor:
        unit = 10.0 ** math.floor(math.log10(margin))
        advice += f", or try --min-eigenvalue {math.ceil(margin / unit) * unit:g}"
    fault = f"below the floor of {floor:g}" if floor else "not valid"
    return f"the matrix is {fault}: its smallest eigenvalue is {smallest:.3g}; {advice}"
