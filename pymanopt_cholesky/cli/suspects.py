"""Numbers that are probably not what they seem. They get a warning, and stay."""

import re
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from ..linalg.arrays import Array

# Runs of nines, sevens and eights, and the fill values of common data formats.
_NINES = [
    float("9" * k + end) for k in range(1, 10) for end in ("", ".9", ".99", ".999")
]
_RUNS = (77, 88, 97, 98, 777, 888, 997, 998, 7777, 8888, 9998)
_CODES = np.array([*_NINES, *_RUNS, 999.25, 32767, 32768])
_CODES = np.concatenate([_CODES, -_CODES, [-7, -8, -66, -666, 1e20, 1e30, -1e30]])
_CALENDAR = re.compile(
    r"(.*[\W_])?(id|key|idx|no|nr|code|zip|year|month|date)|index|row|obs|case|wave"
    r"|subject|participant|respondent|permno|gvkey|yr|mon|week|day|quarter|qtr|hour|time"
    r"|period|timestamp|yyyymm(dd)?|unnamed: \d+|jahr|monat|année|mois|año|mes"
)
_NAMED = 4


def among_observations(values: Array, names: Sequence[Hashable]) -> Iterator[str]:
    """Warn of codes for gaps, and of columns that count or date the rows."""
    places: dict[float, list[Hashable]] = {}
    counters = []
    # One pass over the whole table leaves few columns to look at.
    ends = np.stack([np.fmin.reduce(values), np.fmax.reduce(values)])
    repeats = np.stack([np.count_nonzero(values == end, axis=0) for end in ends])
    doubtful = np.asarray((_is_code(ends) | (repeats > 2)).any(axis=0))
    whole = (ends == np.round(ends)).all(axis=0)
    for k in np.flatnonzero(doubtful | whole).tolist():
        column = values[np.isfinite(values[:, k]), k]
        if _counts(column, str(names[k])):
            counters.append(names[k])
        elif doubtful[k]:
            for code in _codes_in(column):
                places.setdefault(code, []).append(names[k])
    if places:
        codes = [f"{code:.7g}" if code % 1 else f"{code:.15g}" for code in places][
            :_NAMED
        ]
        where = _listed(
            list(dict.fromkeys(n for each in places.values() for n in each))
        )
        yield (
            f"{' and '.join(codes)} in {where} may stand for gaps, but counted as "
            f"data; if so, add --na-values={','.join(codes)}"
        )
    if counters:
        words = map(str, counters[: 2 * _NAMED])
        flag = ",".join(f'"{word}"' if "," in word else word for word in words)
        flag = f"'{flag}'" if re.search(r"[^\w,.]", flag) else flag
        yield (
            f"{_listed(counters)} may identify or date the rows, but counted as data; "
            f"if so, add --exclude {flag}"
        )


def among_correlations(
    values: Array, names: Sequence[Hashable], unit: float
) -> Iterator[str]:
    """Warn of entries of twice the ``unit`` or more: codes, percentages or slips."""
    beyond = (values >= 2 * unit) | (values <= -2 * unit)
    np.fill_diagonal(beyond, False)
    # Beside large variances, large entries are no surprise.
    if not beyond.any() or np.any(values.diagonal() >= 2 * unit):
        return
    entries = values[beyond]
    codes = [f"{code:.15g}" for code in np.unique(entries[_is_code(entries)])[:_NAMED]]
    known = np.count_nonzero(~np.isnan(values)) - np.isfinite(values.diagonal()).sum()
    beyond[beyond] = ~_is_code(entries)
    is_most = 2 * entries.size > known and abs(entries).max() <= 100 and beyond.any()
    if codes and not is_most:
        yield (
            f"{' and '.join(codes)} may stand for gaps, but counted as correlations; "
            f"if so, add --na-values={','.join(codes)} --missing ignore"
        )
    if (cells := np.argwhere(beyond & ~np.tril(beyond.T))).size:
        shown = cells[:_NAMED]
        listed = [f"{values[i, j]:.12g} at {names[i], names[j]}" for i, j in shown]
        more = f" and {len(cells) - _NAMED:,} more" * (len(cells) > _NAMED)
        cure = "is a decimal point missing?"
        if is_most:
            cure = "for percent, put 100 on the diagonal, or the sign % on each"
        yield f"no correlation can be {', '.join(listed)}{more}; {cure}"


def _is_code(values: Array) -> Array:
    return np.isin(values, np.append(_CODES, _CODES.astype(np.float32)))


def _codes_in(column: Array) -> list[float]:
    """Return the values that lie far from the rest, and look like codes or repeat."""
    values, counts = np.unique(column, return_counts=True)
    coded = _is_code(values)
    repeated = (counts > 2) & np.isin(values, values[[0, -1]])
    found = []
    for suspects, spans in ((coded, 0.75), (repeated & ~coded, 3.0)):
        others = ~(coded | suspects)
        if np.count_nonzero(others) < 2:
            continue
        low, high = values[others][[0, -1]]
        beyond = np.maximum(low - values, values - high)
        far = beyond > spans * (high - low)
        if suspects is coded:
            # Heavy tails widen the range, but not the quartiles.
            first, middle, third = np.percentile(
                np.repeat(values, counts * others), [25, 50, 75]
            )
            far |= (
                (beyond > 0)
                & (abs(values) > 10)
                & (abs(values - middle) > 5 * (third - first or np.inf))
            )
        found += values[suspects & far].tolist()
    return found


def _counts(column: Array, name: str) -> bool:
    """Say whether whole numbers are named, or run, like a calendar or like cases."""
    if len(column) < 3 or np.any(column != np.round(column)):
        return False
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    steps = np.diff(column)
    moves = steps[steps != 0]
    is_regular = len(moves) >= 7 and np.mean(moves == np.median(moves)) > 0.9
    is_regular |= len(moves) >= 11 and np.mean(moves == 1) > 0.7
    is_dated = 190001 <= column.min() <= column.max() <= 21001231 and len(moves) > 5
    is_dated = is_dated and np.all(moves > 0) and np.all(column % 100 <= 31)
    is_regular |= len(steps) >= 19 and np.all(steps > 0)
    is_named = _CALENDAR.fullmatch(spaced) and not re.search(r"[\W_]per[\W_]", spaced)
    is_key = spaced.endswith("id") and len(np.unique(column)) == len(column) >= 20
    return bool(is_named or is_key or is_regular or is_dated)


def _listed(names: list[Hashable]) -> str:
    listed = ", ".join(map(repr, names[:_NAMED]))
    more = f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
    return f"column{'s' * (len(names) > 1)} {listed}{more}"
