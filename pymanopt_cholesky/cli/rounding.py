"""Rounding an answer for --decimals without breaking its promises in silence."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..api.diagnosis import diagnose
from ..api.validation.labels import Labels
from ..linalg.arrays import Array


def round_matrix(
    matrix: Array, decimals: int, labels: Labels, options: Mapping[str, Any]
) -> tuple[Array, list[str]]:
    """Round the entries that are free to move.

    The diagonal, fixed entries and entries that would cross a bound keep their digits.

    Returns:
        The rounded matrix, and warnings about it.
    """
    rounded = np.round(matrix, decimals)
    keep = np.eye(len(matrix), dtype=bool)
    if "fixed" in options:
        keep |= np.nan_to_num(labels.align(options["fixed"], "fixed")) != 0
    deviations = np.sqrt(np.diagonal(matrix))
    for name, sign in (("lower", -1), ("upper", 1)):
        if name in options:
            with np.errstate(invalid="ignore"):  # An infinite bound on a zero variance.
                bound = labels.align(options[name], name) * np.outer(
                    deviations, deviations
                )
            keep |= sign * rounded > sign * bound
    keep |= keep.T
    longer = np.count_nonzero(np.triu(keep & (rounded != matrix)))
    rounded[keep] = matrix[keep]

    warnings = []
    if longer:
        warnings.append(
            f"{longer} of the entries keep more than {decimals} decimals, because they "
            "are variances, fixed or at a bound"
        )
    floor = options.get("min_eigenvalue", 0.0)
    diagnosis = diagnose(rounded, min_eigenvalue=floor, covariance=True)
    smallest = diagnosis.min_eigenvalue
    if not diagnosis.is_valid and smallest is not None:
        advice = "use more decimals"
        if 0 < (margin := 3 * (floor - smallest)) < 0.5 and not floor:
            unit = 10.0 ** math.floor(math.log10(margin))
            advice += f", or try --min-eigenvalue {math.ceil(margin / unit) * unit:g}"
        fault = f"below the floor of {floor:g}" if floor else "not valid"
        warnings.append(
            f"rounded to {decimals} decimals, the matrix is {fault}: its smallest "
            f"eigenvalue is {smallest:.3g}; {advice}"
        )
    return rounded, warnings
