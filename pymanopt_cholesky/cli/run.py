"""One run of the command: check the paths, read, solve, write, and tell."""

import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..api.correlation import nearest_correlation
from ..api.covariance import nearest_covariance
from ..api.diagnosis import diagnose
from ..api.factor_model import FactorModel, nearest_factor_model
from ..api.ranks import RankProfile, rank_profile
from ..api.results.result import Result
from ..api.results.stop import in_terms
from ..api.shrink import Shrinkage, shrink_correlation
from ..api.validation.labels import Labels
from ..api.validation.matrices import read_dense
from ..files import check_format, replacing, write_table
from ..plots import draw_repair
from ..solvers.monitor import Monitor
from .loading import Job, load
from .messages import TERMS, say, spoken_in_flags
from .paths import check_paths, matrix_path, warn_of_size
from .progress import Watcher
from .ranges import find_ranges
from .reports import build_report, write_report
from .rounding import Rounded, round_answer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Answer = Result | FactorModel | Shrinkage


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and return the exit status."""
    check_paths(arguments)
    job = load(arguments)
    if arguments.ranges:
        return _ranges(job, arguments)
    check_format(matrix_path(arguments) or "-", len(job.names))
    warn_of_size(matrix_path(arguments), len(job.names), arguments)
    if arguments.check:
        return _check(job, arguments)
    with in_terms(TERMS):
        return _repair(job, arguments)


def _repair(job: Job, arguments: Namespace) -> int:
    with spoken_in_flags(), Watcher(quiet=bool(arguments.quiet)) as watcher:
        clock = Monitor(arguments.max_time)
        result, profile = _solve(job, arguments, watcher)

    # The answer is saved first: the proof and the picture can take long, or fail.
    is_late = False
    if result is not None:
        is_late = _write_matrix(result, job, arguments, clock.time_left())
        _write_factor(result, job, arguments)
    if arguments.report:
        write_report(arguments.report, build_report(result, profile))
    if result is not None and arguments.plot:
        _write_plot(lambda: _picture(result, job), arguments.plot)
    _tell(job.notes, arguments)
    if arguments.rank_profile and arguments.max_distance is None:
        _print(str(profile), arguments)
    elif not arguments.quiet:  # The bound in the summary can take seconds.
        _tell([str(part) for part in (profile, result) if part], arguments)

    solved = profile.results if result is None and profile else [result]
    if all(isinstance(one, Shrinkage) or (one and one.converged) for one in solved):
        if result is not None or arguments.max_distance is None:
            return 1 if is_late else 0
        say(f"no matrix: no rank came within --max-distance {arguments.max_distance:g}")
    elif watcher.interrupted:
        outcome = "" if result is None else "; this is the best valid matrix so far"
        say(f"interrupted: the run is unfinished{outcome}")
    return 1


def _solve(
    job: Job, arguments: Namespace, watcher: Watcher
) -> tuple[Answer | None, RankProfile | None]:
    if arguments.shrink:
        return shrink_correlation(job.target, **job.options), None
    target, options = job.target, {**job.options, "callback": watcher}
    if arguments.rank_profile or arguments.max_distance is not None:
        ranks, distance = arguments.rank_profile, arguments.max_distance
        profile = rank_profile(target, ranks, max_distance=distance, **options)
        return profile.best, profile
    if arguments.factor_model:
        return nearest_factor_model(target, arguments.factor_model, **options), None
    if arguments.covariance:
        return nearest_covariance(target, arguments.rank, **options), None
    return nearest_correlation(target, arguments.rank, **options), None


def _check(job: Job, arguments: Namespace) -> int:
    with spoken_in_flags():
        covariance = bool(arguments.covariance)
        diagnosis = diagnose(job.target, covariance=covariance, **job.options)
    if arguments.report:
        write_report(arguments.report, diagnosis.report())
    _tell(job.notes, arguments)
    _print(str(diagnosis), arguments)
    return 0 if diagnosis.is_valid else 1


def _ranges(job: Job, arguments: Namespace) -> int:
    with spoken_in_flags():
        ranges = find_ranges(job, arguments)
    ranges.write(arguments.output or "-")
    if arguments.report:
        write_report(arguments.report, ranges.report())
    if arguments.plot:
        _write_plot(ranges.plot, arguments.plot)
    _tell([*job.notes, str(ranges)], arguments)
    return 0


def _write_matrix(
    result: Answer, job: Job, arguments: Namespace, time_left: float
) -> bool:
    """Write the matrix, and say whether the time ran out before it was rounded."""
    if not (path := matrix_path(arguments)):
        return False
    if (decimals := arguments.decimals) is None:
        found = Rounded(result.matrix, [])
    else:
        found = round_answer(
            result, decimals, Labels(job.names), job.options, time_left
        )
    write_table(path, replace(job.table, values=found.matrix), decimals=decimals)
    for warning in found.warnings:
        say(f"warning: {warning}")
    return found.is_late


def _write_factor(result: Answer, job: Job, arguments: Namespace) -> None:
    if arguments.factor and not isinstance(result, Shrinkage):
        factor = result.factor if isinstance(result, Result) else result.loadings
        columns = [f"factor {k + 1}" for k in range(factor.shape[1])]
        table = replace(job.table, values=factor)
        write_table(arguments.factor, table, columns=columns)


def _picture(result: Answer, job: Job) -> "Figure":
    if isinstance(result, Result):
        return result.plot()
    target, _ = read_dense(job.target, missing="ignore")
    return draw_repair(target, result.matrix, list(map(str, job.names)), ())


def _write_plot(draw: Callable[[], "Figure"], path: str) -> None:
    with spoken_in_flags():  # Matplotlib warns of labels that its font cannot show.
        figure = draw()
        with replacing(path) as stream:
            figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=120)


def _tell(lines: list[str], arguments: Namespace) -> None:
    if not arguments.quiet:
        print("\n".join(lines), file=sys.stderr)


def _print(text: str, arguments: Namespace) -> None:
    """Print the outcome of a job without a matrix, unless the report goes there."""
    if arguments.report != "-":
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
