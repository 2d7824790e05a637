"""Row names that may be data, and first observations that may be headings."""

import re

import numpy as np

from ....linalg.arrays import Array
from ...cells import quote
from ..base import Doubt
from .rows import Row

_SIGN = r"[A-Z]{0,3}[$¢-¥₠-₿]"
_MONEY = rf"{_SIGN}|[A-Z]{{3}}(?= |\d+[.,])|R[spM ]|Fr|kr"
_NUMBER = r"(?!0\d)\.?\d(?:[\d.,'’ ]*\d)?"
# One number, with at most a currency before it and a unit after it.
_AMOUNT = re.compile(rf"[-+−(<>~ ]*({_MONEY})?[-−(. ]*({_NUMBER})((?![._])\D{{0,12}})")
_DATED = re.compile(r"(\w{3,9}[ -])?\d")
_CODES = re.compile(r"(?i)\b(codes?|tickers?|symbols?|ids?|permno|gvkey|sedol)$")


def doubt_row_names(rows: list[Row], column: int) -> Doubt | None:
    """Doubt a column of amounts, such as $1,200 or 3.5 kg, that names the rows."""
    amounts = [match for row in rows if (match := _AMOUNT.fullmatch(row.label))]
    if 2 * len(amounts) <= len(rows):
        return None
    # Dates and times are in order, and the numbers of cases whole and without a unit.
    digits = [re.findall(r"\d+", each[2]) for each in amounts]
    parts = [(int(whole), *rest) for whole, *rest in digits]
    units = {(each[1] or "") + each[3] for each in amounts}
    is_measure = max(map(len, parts)) == 2 or (len(units) == 1 and units != {""})
    is_ordered = parts in (sorted(parts), sorted(parts, reverse=True))
    is_money = any(re.search(_SIGN, unit) for unit in units)
    if not is_money and (is_ordered or not is_measure):
        return None
    number = column + rows[0].grid.offset + 1
    return Doubt(
        f"column {number} holds amounts such as {quote(amounts[0][0])}, but was taken "
        "for the rows' names; to use it, write plain numbers and add --labels top, or "
        f"else add --exclude {number}"
    )


def doubt_first_rows(rows: list[Row], values: Array, are_named: bool) -> Doubt | None:
    """Doubt a first row, such as one of stock codes, that is unlike those after it."""
    column = min(row.first for row in rows)
    dated = [
        are_named and row.first == column and _DATED.match(row.label) for row in rows
    ]
    for k in reversed(range(min(3, len(rows) - 3))):
        row, rest = values[k], values[k + 1 :]
        low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
        # Among whole numbers, a code has to lie farther out to be told from data.
        margin = np.where((rest % 1 > 0).any(axis=0), 0.5, 3 + 30 / len(rest))
        is_far = np.maximum(low - row, row - high) / margin > high - low
        known = row[~np.isnan(row)]
        are_distinct = len(np.unique(known[known % 1 == 0])) == len(known) > 1
        are_codes = are_distinct and 2 * np.count_nonzero(is_far) > len(known)
        is_undated = all(dated[k + 1 :]) and not dated[k]
        if are_codes or is_undated or (are_distinct and _CODES.search(rows[k].label)):
            return Doubt(
                f"{rows[k].place(rows[k].first)}: the row that starts with "
                f"{quote(rows[k].label)} may hold codes, but counted as an "
                "observation; if so, delete it, or pick the data with --range"
            )
    return None
