"""The command's flags, and which of them go together. Imports nothing heavy."""

import argparse
import csv
import math
import re
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn, get_args

from ..problem.methods import Method
from ..version import __version__

METHODS = get_args(Method)

_DESCRIPTION = """\
examples:
  nearest-correlation matrix.csv > repaired.csv
  nearest-correlation matrix.csv --check
  nearest-correlation matrix.csv --rank 3 --factor loadings.csv
  nearest-correlation book.xlsx -o repaired.xlsx --report report.json --plot repair.png
  nearest-correlation returns.csv --observations --weight-by-pairs
  nearest-correlation gaps.csv --ranges --plot ranges.png

Find the valid correlation matrix nearest to TARGET. The matrix goes to standard
output, and a summary of what changed to standard error."""

_EPILOG = """\
A FILE may be text, a list of pairs, the print of SPSS, Stata, SAS, R or pandas,
Markdown, JSON, .xlsx, .npy, .npz, .mtx, .mat or Parquet, and may be gzipped.
book.xlsx#Name picks a sheet to read, or names the one that is written.
Ctrl-C writes the best valid matrix so far; a second Ctrl-C aborts.
Exit status: 0 solved, 1 not converged (--check: not valid), 2 bad input or usage."""

_CONSTRAINTS = ("metric", "fixed", "lower", "upper", "tied", "max_condition")
_MATRIX_OUTPUTS = ("output", "factor", "plot", "decimals", "no_matrix")
# What only a search for the nearest matrix takes.
_NEAREST = (
    *("rank", "rank_profile", "max_distance", "factor_model", "check", "factor"),
    *("covariance", "variances", "weights", "weight_by_pairs", "metric"),
    *("lower", "upper", "tied", "max_condition"),
    *("method", "no_search", "hops", "initial", "seed", "max_time", "max_iterations"),
)
# A flag that would have no effect is refused rather than ignored.
_EXCLUDES = {
    "check": (
        *("rank", "rank_profile", "max_distance", "factor_model", "weights"),
        *("weight_by_pairs", "no_search", "seed", "max_time", "missing"),
        *("method", "hops", "initial", "max_iterations", "variances"),
        *_CONSTRAINTS,
        *_MATRIX_OUTPUTS,
    ),
    "factor_model": (
        *("rank", "rank_profile", "max_distance", "covariance", "min_eigenvalue"),
        *("method", "variances"),
        *_CONSTRAINTS,
    ),
    "rank_profile": ("rank", "covariance", "variances", "max_condition"),
    "max_distance": ("rank", "covariance", "variances", "max_condition"),
    "ranges": (*_NEAREST, "shrink", "fixed", "min_eigenvalue", "decimals", "no_matrix"),
    "shrink": (*_NEAREST, "missing"),
    "observations": ("covariance", "variances", "absent"),
    "labels": ("absent",),
    "from": ("covariance", "variances"),
    "metric": ("weights", "weight_by_pairs"),
    "weights": ("weight_by_pairs",),
    "no_matrix": ("output", "decimals"),
    "no_search": ("hops",),
}
_NEEDS = {
    "exclude": "observations",
    "weight_by_pairs": "observations",
    "towards": "shrink",
    "entries": "ranges",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the arguments, with ``None`` for each flag that was not given."""
    parser = build_parser()
    words = list(sys.argv[1:] if argv is None else argv)
    # argparse takes a value such as -1e-3 for a flag.
    for k in range(len(words) - 1, 0, -1):
        takes_number = words[k - 1] in ("--lower", "--upper", "--na-values")
        if takes_number and re.match(r"-([\d.i,]|$)", words[k]):
            words[k - 1 : k + 1] = [f"{words[k - 1]}={words[k]}"]
    arguments = parser.parse_args(words)
    given = {name for name, value in vars(arguments).items() if value is not None}
    for name, others in _EXCLUDES.items():
        for other in others:
            if {name, other} <= given:
                parser.error(f"{flag(name)} cannot be used with {flag(other)}")
    for name, needed in _NEEDS.items():
        if name in given and needed not in given:
            parser.error(f"{flag(name)} needs {flag(needed)}")
    if "rank_profile" in given and "max_distance" not in given:
        for name in sorted(given.intersection(_MATRIX_OUTPUTS)):
            parser.error(f"--rank-profile needs --max-distance for {flag(name)}")
    arguments.columns = dict(arguments.columns or ())
    for name in arguments.columns:
        if not isinstance(getattr(arguments, name), str):
            parser.error(f"--columns {name}=... needs a file for {flag(name)}")
        for other in given & {"observations", "labels"} if name == "target" else ():
            parser.error(f"--columns cannot be used with {flag(other)}")
    if arguments.variances:
        arguments.covariance = True
    return arguments


def flag(name: str) -> str:
    """Return an argument's name as the user types it."""
    return "TARGET" if name == "target" else "--" + name.replace("_", "-")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all flags."""
    parser = _Parser(
        prog="nearest-correlation",
        usage="%(prog)s TARGET [options]",
        description=_DESCRIPTION,
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("target", metavar="TARGET", help="a file, or - for stdin")
    parser.add_argument("--version", action="version", version=__version__)

    def group(title: str) -> Callable[..., None]:
        section = parser.add_argument_group(title)

        def add(
            names: str, metavar: str, text: str, convert: Callable[[str], object] = str
        ) -> None:
            if metavar:
                action = "extend" if convert in (_list, _columns) else "store"
                section.add_argument(
                    *names.split(),
                    metavar=metavar,
                    help=text,
                    type=convert,
                    action=action,
                )
            else:
                section.add_argument(
                    *names.split(), help=text, action="store_const", const=True
                )

        return add

    add = group("the problem")
    add("--rank", "D", "at most this rank (default: no limit)", _whole(1))
    add("--weights", "FILE", "a weight for each entry, or for each variable")
    add("--metric", "FILE", "a positive definite matrix that weighs the distance")
    add("--fixed", "FILE", "1 where an entry must keep the target's value")
    add("--lower", "X|FILE", "lower bound on the entries off the diagonal", _bound)
    add("--upper", "X|FILE", "upper bound on the entries off the diagonal", _bound)
    add("--tied", "FILE", "entries with the same positive number get one value")
    add("--min-eigenvalue", "X", "floor on the eigenvalues, in [0, 1)", _number)
    add("--max-condition", "X", "limit on the condition number", _number)
    add("--missing", "ignore", "fill in blank entries", _one_of("raise", "ignore"))
    add("--covariance", "", "TARGET is a covariance; its variances are kept")
    kinds = _one_of("fixed", "free")
    add("--variances", "free", "TARGET is a covariance; its variances may move", kinds)
    measures = _one_of("spearman", "kendall")
    add("--from", "MEASURE", "convert spearman or kendall to a copula's", measures)
    add("--observations", "", "TARGET is raw data, one column for each variable")
    add("--weight-by-pairs", "", "weigh entries by their number of observations")

    add = group("other jobs")
    add("--check", "", "only say whether TARGET is valid, and what is to blame")
    add("--ranges", "", "list the lowest and highest value of each blank entry")
    add("--entries", "FILE", "with --ranges: 1 at the entries to list instead")
    add("--shrink", "", "blend with a valid matrix, just enough; quick for large ones")
    add("--towards", "FILE", "with --shrink: that matrix (default: the identity)")
    add("--factor-model", "K", "fit K common factors plus specific risk", _whole(1))
    add("--rank-profile", "RANKS", "list the distance at ranks such as 1-5,10", _ranks)
    add("--max-distance", "X", "use the smallest rank within this distance", _number)

    add = group("output")
    add("-o --output", "FILE", "write the matrix here: .csv, .tsv, .xlsx, .npy, .npz")
    add("--factor", "FILE", "write the factor, one row for each variable")
    add("--report", "FILE", "write the summary as JSON")
    add("--plot", "FILE", "draw the repair: .png, .pdf, .svg")
    add("--decimals", "N", "round to a valid matrix", _whole(0, 17))
    add("--no-matrix", "", "do not write the matrix")
    add("--overwrite-input", "", "allow an output to replace an input file")
    add("-q --quiet", "", "no summary or progress bar; warnings still appear")

    add = group("reading (detected unless given)")
    add("--sheet", "NAME", "the sheet of TARGET, by name or number")
    add("--range", "B3:F7", "the cells of TARGET, with its labels")
    sides = _one_of("both", "top", "left", "none")
    add("--labels", "WHERE", "labels of TARGET: both, top, left or none", sides)
    text = "TARGET lists pairs in these; weights=... and the like for another file"
    add("--columns", "FIRST,SECOND,VALUE", text, _columns)
    add("--separator", "C", "a character, or tab or space", _separator)
    add("--decimal-mark", "MARK", "point or comma", _decimal_mark)
    add("--encoding", "NAME", "a code page, such as cp1251")

    add = group("the numbers that were read")
    add("--symmetrize", "", "average the two triangles of each matrix")
    add("--na-values", "X,...", "codes for a gap in TARGET, such as -999", _list)
    add("--absent", "zero", "pairs that TARGET does not list are 0", _one_of("zero"))
    add("--exclude", "COLUMN,...", "columns of raw data that are no variables", _list)

    add = group("the solver")
    add("--method", "M", ", ".join(METHODS), _one_of(*METHODS))
    add("--no-search", "", "stop at the first minimum, even if not proven global")
    add("--hops", "N", "trials in the search for a better minimum", _whole(0))
    add("--initial", "FILE", "start from this factor")
    add("--seed", "N", "seed of the search (default: 0)", _whole(0))
    add(
        "--max-time",
        "SECONDS",
        "for solving and rounding together",
        _number,
    )
    add("--max-iterations", "N", "limit on the iterations", _whole(1))
    return parser


def _expected(what: str, text: str) -> argparse.ArgumentTypeError:
    return argparse.ArgumentTypeError(f"expected {what}, found {text!r}")


def _whole(least: int, most: float = math.inf) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if text.isdecimal() and least <= int(text) <= most:
            return int(text)
        end = "up" if most == math.inf else f"to {most}"
        raise _expected(f"a whole number from {least} {end}", text)

    return convert


def _one_of(*choices: str) -> Callable[[str], str]:
    def convert(text: str) -> str:
        if text not in choices:
            raise _expected(f"one of {', '.join(choices)}", text)
        return text

    return convert


def _number(text: str) -> float:
    try:
        if not math.isnan(value := float(text)):
            return value
    except ValueError:
        pass
    raise _expected("a number such as 0.5", text)


def _bound(text: str) -> float | str:
    is_number = re.fullmatch(r"[-+]?(inf|nan|[\d.,]+(e[-+]?\d+)?%?)", text.lower())
    return _number(text) if is_number else text


def _list(text: str) -> list[str]:
    items = [item.strip() for item in next(csv.reader([text.replace("\n", " ")]), [])]
    if not items or not all(items):
        raise _expected("values with commas between them", text)
    return items


def _columns(text: str) -> list[tuple[str, tuple[str, ...]]]:
    """Return the argument that names a list of pairs, and the columns of that list."""
    match = re.match(r"(weights|metric|fixed|lower|upper|tied|towards|entries)=", text)
    name, columns = (match[1], text[match.end() :]) if match else ("target", text)
    counts = (2, 3) if name in ("fixed", "entries") else (3,)
    if len(_list(columns)) not in counts:
        raise _expected("the columns of two names and a value, such as a,b,r", text)
    return [(name, tuple(_list(columns)))]


def _ranks(text: str) -> list[int]:
    ranks: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"(\d{1,5})(?:-(\d{1,5}))?", part.strip())
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
            raise _expected("ranks such as 1-5,10,20", text)
        ranks.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return sorted(ranks)


def _separator(text: str) -> str:
    names = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
    character = names.get(text, text)
    if len(character) != 1 or character.isalnum() or character in '"\r\n.+-':
        raise _expected("one character such as ';', or tab or space", text)
    return character


def _decimal_mark(text: str) -> str:
    mark = {"point": ".", "comma": ","}.get(text, text)
    if mark not in (".", ","):
        raise _expected("point or comma", text)
    return mark
