"""From the files on the command line to the arguments of the library."""

from argparse import Namespace
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..api.targets.copula import copula_correlation
from ..api.targets.observations import correlation_of
from ..api.targets.pairwise import pairwise_correlation
from ..api.validation.labels import Labelled
from ..files import Hints, Kind, Table, read_table, split_number
from . import preparing, suspects
from .messages import say

_FILES: dict[str, Kind] = {
    "weights": "weights",
    "metric": "covariance",
    "fixed": "mask",
    "lower": "bound",
    "upper": "bound",
    "initial": "factor",
    "tied": "groups",
    "towards": "correlation",
    "entries": "mask",
}
_SETTINGS = (
    *("min_eigenvalue", "missing", "method", "hops", "seed"),
    *("max_time", "max_iterations", "max_condition", "variances"),
)


@dataclass(frozen=True)
class Job:
    """What the user has asked for, in the library's terms.

    Attributes:
        table: The target's file, whose labels and spelling the output follows.
        names: The labels, or else 1 to n, as a spreadsheet counts.
        target: The first argument of the solver.
        options: Its keyword arguments: only those that the user gave.
        notes: What was read, skipped and assumed.
    """

    table: Table
    names: Sequence[Hashable]
    target: Any
    options: dict[str, Any]
    notes: list[str]


def load(arguments: Namespace) -> Job:
    """Read every input file, and warn at once of what looks wrong in any."""
    common = Hints(
        separator=arguments.separator,
        decimal=arguments.decimal_mark,
        encoding=arguments.encoding,
        symmetrize=bool(arguments.symmetrize),
    )
    table, in_percent = _read_target(arguments, common)
    shape, names = table.values.shape, _names(table)
    options = {
        name: value
        for name in _SETTINGS
        if (value := getattr(arguments, name)) is not None
    }
    if arguments.no_search:
        options["search"] = False

    what = f"{shape[1]:,} {'labelled ' if table.labels else ''}variables"
    if arguments.observations:
        gaps = np.count_nonzero(np.isnan(table.values))
        what = f"{shape[0]:,} observations of {what}, with {gaps:,} gaps"
    notes = [f"Read {'; '.join([what, *table.notes])}."]
    for name, file_kind in _FILES.items():
        value = getattr(arguments, name)
        if isinstance(value, str):
            hints = replace(common, role=name, columns=arguments.columns.get(name, ()))
            extra = _read(value, file_kind, hints, list(map(str, names)))
            if arguments.symmetrize and file_kind not in ("mask", "factor", "groups"):
                extra = preparing.symmetrized(extra)
            _warn(extra.warnings, value)
            options[name], remarks = _attach(extra, value, file_kind, names)
            if remarks:
                notes.append(f"--{name}: {'; '.join(remarks)}.")
        elif value is not None:
            options[name] = value
    for name in ("lower", "upper") if in_percent else ():
        bound = np.abs(getattr(options.get(name), "values", options.get(name, 0.0)))
        if np.any((bound > 1) & (bound < np.inf)):
            say(f"warning: --{name} goes beyond 1: bounds are fractions, not percent")

    target: Any = Labelled(table.values, names, names)
    if arguments.observations:
        target = _correlate(table, names, arguments, options)
    if measure := getattr(arguments, "from"):
        target = Labelled(copula_correlation(target, measure), names, names)
        notes.append(
            f"Converted {measure.title()}'s correlations to a Gaussian copula's."
        )
    return Job(table, names, target, options, notes)


def _read_target(arguments: Namespace, common: Hints) -> tuple[Table, bool]:
    """Return the target's table, and whether that was in percent."""
    hints = replace(
        common,
        labels=arguments.labels,
        sheet=arguments.sheet,
        cells=arguments.range,
        gap_codes=tuple(arguments.na_values or ()),
        exclude=tuple(arguments.exclude or ()),
        columns=arguments.columns.get("target", ()),
        absent_is_zero=arguments.absent == "zero",
    )
    kind: Kind = "covariance" if arguments.covariance else "correlation"
    kind = "observations" if arguments.observations else kind
    table = _read(arguments.target, kind, hints)
    shape = table.values.shape
    if len(shape) != 2 or not (arguments.observations or shape[0] == shape[1]):
        raise ValueError(
            f"{arguments.target}: expected a square matrix, or raw data with "
            f"--observations, found shape {shape}"
        )
    table = preparing.with_gaps(table, hints.gap_codes)
    in_percent = kind == "correlation" and preparing.is_percent(table)
    doubts = list(table.warnings)
    if kind == "correlation":
        unit = 100 if in_percent else 1
        doubts += suspects.among_correlations(table.values, _names(table), unit)
    elif kind == "observations":
        names = table.labels or table.positions
        doubts += suspects.among_observations(table.values, names)
    if in_percent:
        table = preparing.from_percent(table)
    if arguments.symmetrize and kind != "observations":
        table = preparing.symmetrized(table)
    _warn(doubts, arguments.target)
    if table.absent and not _takes_gaps(arguments):
        gaps = np.isnan(np.fmax(table.values, table.values.T))
        pair = tuple(_names(table)[k] for k in np.argwhere(np.triu(gaps, 1))[0])
        fill = ", or --missing ignore to fill them in" * (not arguments.shrink)
        raise ValueError(
            f"{arguments.target}: its list has no value for {pair}; add --absent zero "
            f"if the pairs that it leaves out are 0{fill}"
        )
    return table, in_percent


def _read(
    path: str, kind: Kind, hints: Hints, variables: list[str] | None = None
) -> Table:
    table = read_table(path, kind, hints, variables)
    if table.absent is None and (hints.columns or hints.absent_is_zero):
        flag = "--columns" if hints.columns else "--absent"
        other = "; for another file, write --columns weights=... or the like"
        raise ValueError(
            f"{path}: {flag} is for a list of pairs, but this is a matrix"
            + other * bool(hints.columns and not variables)
        )
    return table


def _takes_gaps(arguments: Namespace) -> bool:
    return bool(arguments.check or arguments.ranges or arguments.missing == "ignore")


def _names(table: Table) -> Sequence[Hashable]:
    return table.labels or list(range(1, table.values.shape[1] + 1))


def _warn(warnings: Sequence[str], path: str) -> None:
    for warning in warnings:
        say(f"warning: {'standard input' if path == '-' else path}: {warning}")


def _attach(
    table: Table, path: str, kind: Kind, names: Sequence[Hashable]
) -> tuple[Labelled, list[str]]:
    """Label a file that goes with the target, so that errors can name its cells."""
    values, remarks = table.values, list(table.notes)
    n = len(names)
    if kind == "factor":
        values = values.reshape(len(values), -1)
    others = {"weights": (n,), "factor": (n, values.shape[-1])}
    if not table.labels and values.shape not in ((n, n), others.get(kind)):
        raise ValueError(
            f"{path}: the target has {n} variables, but this has shape {values.shape}"
        )
    labels = names
    if table.labels:
        by_text = {str(name): name for name in names}
        numbered = isinstance(names[0], int)
        if numbered and len(values) == n and set(table.labels) != set(by_text):
            remarks.append("matched by position, because the target has no labels")
        else:
            # A journal's "3. Sleep" is the same variable as "Sleep".
            bare = {split_number(text)[1]: name for text, name in by_text.items()}
            bare = bare if len(bare) == n else {}
            labels = [
                by_text.get(label, bare.get(split_number(label)[1], label))
                for label in table.labels
            ]
    is_square = values.ndim == 2 and kind != "factor"
    columns = labels if is_square else None
    return Labelled(values, labels, columns), remarks


def _correlate(
    table: Table,
    names: Sequence[Hashable],
    arguments: Namespace,
    options: dict[str, Any],
) -> Any:
    data: Any = Labelled(table.values, range(1, len(table.values) + 1), names)
    measure, takes_gaps = getattr(arguments, "from"), _takes_gaps(arguments)
    needs_entries = takes_gaps or measure or arguments.shrink or arguments.factor_model
    if not needs_entries and not np.isnan(table.values).any():
        return correlation_of(data)
    correlation, counts = pairwise_correlation(data, measure or "pearson")
    undefined = np.argwhere(np.isnan(correlation))
    if undefined.size and not takes_gaps:
        row, column = undefined[0]
        count = int(counts[row, column])
        reason = ", on which one is constant" if count > 1 else ""
        raise ValueError(
            f"{names[row]!r} and {names[column]!r} have no correlation: they share "
            f"{count} observation{'s' * (count != 1)}{reason}; --missing ignore fills "
            "in such entries"
        )
    if arguments.weight_by_pairs:
        # Relative to the largest count, distances stay in units of correlation.
        options["weights"] = Labelled(counts / max(counts.max(), 1), names, names)
    return Labelled(correlation, names, names)
