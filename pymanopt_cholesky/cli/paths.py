"""Checks of the files named on the command line, before any work is done."""

import os
from argparse import Namespace
from pathlib import Path

from ..files import check_format, check_writable, split_output, split_sheet
from ..plots import require_matplotlib
from .arguments import flag
from .messages import say

_INPUTS = (
    "target",
    "weights",
    "metric",
    "fixed",
    "lower",
    "upper",
    "initial",
    "tied",
    "towards",
    "entries",
)
_OUTPUTS = ("output", "factor", "report", "plot")
_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
# The bytes of output that get a warning, and those of one number with all its digits.
HUGE_OUTPUT, _FULL_WIDTH = 1e9, 20.5


def matrix_path(arguments: Namespace) -> str | None:
    """Return where the matrix goes: a file, "-" for standard output, or nowhere."""
    only_a_table = arguments.rank_profile and arguments.max_distance is None
    if arguments.no_matrix or arguments.check or only_a_table:
        return None
    return "-" if arguments.output is None else str(arguments.output)


def check_paths(arguments: Namespace) -> None:
    """Refuse outputs that cannot be written, or that would destroy another file."""
    inputs = {
        name: split_sheet(path)[0]
        for name in _INPUTS
        if isinstance(path := getattr(arguments, name), str)
    }
    outputs = {
        name: path
        for name in _OUTPUTS
        if (path := getattr(arguments, name)) is not None
    }
    piped = [flag(name) for name, path in inputs.items() if path == "-"]
    if len(piped) > 1:
        raise ValueError(f"{piped[0]} and {piped[1]} cannot both read standard input")
    printed = [flag(name) for name, path in outputs.items() if path == "-"]
    if arguments.output is None and matrix_path(arguments):
        what = (
            "ranges (see --output)"
            if arguments.ranges
            else "matrix (see --output and --no-matrix)"
        )
        printed.append(f"the {what}")
    if len(printed) > 1:
        raise ValueError(f"{printed[0]} and {printed[1]} cannot share standard output")

    if arguments.plot is not None:
        if Path(arguments.plot).suffix.lower() not in _PICTURES:
            raise ValueError(
                f"--plot must end in one of {', '.join(_PICTURES)}, found "
                f"{arguments.plot!r}"
            )
        require_matplotlib()
    taken: dict[str, str] = {}
    for name, given in outputs.items():
        if given == "-":
            continue
        path, sheet = split_output(given)
        if name in ("output", "factor"):
            check_format(given)
        elif sheet is not None:
            raise ValueError(f"cannot write {given}: {flag(name)} has no sheets")
        if (
            name == "output"
            and arguments.ranges
            and Path(path).suffix.lower() in (".npy", ".npz")
        ):
            raise ValueError(f"cannot write ranges to {path}: use .csv, .tsv or .xlsx")
        check_writable(path)
        for other, other_path in taken.items():
            if _same_file(path, other_path):
                advice = "; each needs a workbook of its own" * (sheet is not None)
                raise ValueError(
                    f"{flag(other)} and {flag(name)} both name {path}{advice}"
                )
        taken[name] = path
        for other, other_path in inputs.items():
            if not arguments.overwrite_input and _same_file(path, other_path):
                raise ValueError(
                    f"{flag(name)} would replace {path}, which is the input "
                    f"{flag(other)}; choose another name, or add --overwrite-input"
                )


def warn_of_size(path: str | None, n: int, arguments: Namespace) -> None:
    """Say before the solve that the matrix will be huge, and how to do without it."""
    if path is None or arguments.ranges:
        return
    width = _FULL_WIDTH if arguments.decimals is None else arguments.decimals + 3.5
    size = n * n * (8 if Path(path).suffix.lower() in (".npy", ".npz") else width)
    if size >= HUGE_OUTPUT:
        rank = "" if arguments.rank or arguments.factor_model else " --rank D"
        say(
            f"warning: the {n:,} x {n:,} matrix will take about {size / 1e9:.1f} GB; "
            f"to write only its factor, use{rank} --factor FILE --no-matrix"
        )


def _same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.isfile(first) and os.path.samefile(first, second)
    one, other = (os.path.normcase(os.path.realpath(name)) for name in (first, second))
    return one == other
