"""Choosing a rank: the distance and its bound, for a range of ranks."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Generic, overload

import numpy as np
from typing_extensions import Unpack

from ..checks import as_count, as_number
from ..linalg.arrays import Array
from ..linalg.eigensolvers import eigvalsh
from ..linalg.underflow import ignoring_underflow
from ..pickling import public
from .options import CorrelationOptions, read_settings, spelled_out
from .results.result import Result
from .results.summary import outward
from .run import run
from .types import Frame, FrameT, MatrixT
from .validation.initial import factor_of
from .validation.request import read_request
from .validation.solving import read_monitor
from .validation.targets import SampleCorrelation, TargetLike

_DEFAULT_RANKS = 10


@public
@dataclass(frozen=True)
class RankProfile(Generic[MatrixT]):
    """What each rank achieves. Print it for a table.

    Attributes:
        ranks: The ranks that were tried, in ascending order.
        results: The `Result` for each.
        max_distance: The error that was asked for, if any.
    """

    ranks: tuple[int, ...]
    results: tuple[Result[MatrixT], ...]
    max_distance: float | None = None

    @property
    def distances(self) -> Array:
        """The distance reached at each rank."""
        return np.array([result.distance for result in self.results])

    @property
    def lower_bounds(self) -> Array:
        """The proven lower bound at each rank."""
        bounds = [result.certificate.lower_bound for result in self.results]
        # What bounds a higher rank bounds the lower ones too.
        return np.maximum.accumulate(bounds[::-1])[::-1]

    @property
    def best(self) -> Result[MatrixT] | None:
        """The result of the smallest rank within `max_distance`, if there is one."""
        for result in self.results:
            if _is_within(result, self.max_distance):
                return result
        return None

    def __str__(self) -> str:
        lines = [f"{'rank':>4}  {'distance':>14}  {'lower bound':>14}  verdict"]
        for rank, result, bound in zip(
            self.ranks, self.results, self.lower_bounds, strict=True
        ):
            verdict = "proven optimal" if result.certificate.is_global else "not proven"
            if not result.converged:
                verdict = "not converged"
            if result is self.best:
                found = "" if self._is_least(rank) else " found"
                verdict += f"; the smallest rank{found} within {self.max_distance:g}"
            least = outward(bound, 8, down=True)
            lines.append(f"{rank:>4}  {result.distance:>14.8g}  {least:>14}  {verdict}")
        if self.max_distance is not None and self.best is None:
            lines.append(f"No rank tried comes within {self.max_distance:g}")
        return "\n".join(lines)

    def _is_least(self, rank: int) -> bool:
        """Say whether it is proven that no lower rank is within `max_distance`."""
        bounds = dict(zip(self.ranks, self.lower_bounds, strict=True))
        return rank == 1 or bounds.get(rank - 1, 0.0) > (self.max_distance or 0.0)


@overload
def rank_profile(
    target: FrameT | SampleCorrelation[FrameT],
    ranks: Iterable[int] | None = None,
    *,
    max_distance: float | None = None,
    **options: Unpack[CorrelationOptions],
) -> RankProfile[FrameT]: ...


@overload
def rank_profile(
    target: TargetLike,
    ranks: Iterable[int] | None = None,
    *,
    max_distance: float | None = None,
    **options: Unpack[CorrelationOptions],
) -> RankProfile[Array]: ...


@public
@spelled_out
@ignoring_underflow
def rank_profile(
    target: TargetLike,
    ranks: Iterable[int] | None = None,
    *,
    max_distance: float | None = None,
    **options: Unpack[CorrelationOptions],
) -> RankProfile[Array | Frame]:
    """Solve at several ranks, each from the answer of the one before.

    Args:
        target: As for `nearest_correlation`.
        ranks: The ranks to try. By default 1 to 10; or, given ``max_distance``, from 1
            up until that is reached, or until a higher rank gains nothing.
        max_distance: The error that is good enough; see `RankProfile.best`.
        **options: Those of `nearest_correlation`. ``max_time`` covers all the ranks;
            when it, or the callback, stops one rank, the later ones are left out.

    Example:
        >>> index = np.arange(10)
        >>> target = np.exp(-0.1 * abs(index[:, None] - index))
        >>> rank_profile(target, max_distance=0.5).best.rank
        4
    """
    settings = read_settings(options)
    monitor = read_monitor(settings)
    if max_distance is not None and as_number(max_distance, "max_distance") < 0:
        raise ValueError(f"max_distance must not be negative, found {max_distance}")
    request = read_request(target, settings)
    n, open_ended = request.problem.n, ranks is None and max_distance is not None
    if ranks is None:
        ranks = range(1, (n if open_ended else min(n, _DEFAULT_RANKS)) + 1)
    if not isinstance(ranks, Iterable):
        raise TypeError(f"ranks must be a list or range of integers, found {ranks!r}")
    wanted = sorted({as_count(rank, "each of ranks") for rank in ranks})
    if not wanted:
        raise ValueError("ranks is empty")

    results: list[Result] = []
    for rank in wanted:
        monitor.restart()
        results.append(run(request, rank, settings, monitor))
        # Signs are a poor start for anything else.
        settings = replace(
            settings, initial=factor_of(results[-1]) if rank > 1 else None
        )
        # A rank that finished at the last moment leaves it to the next to say so.
        if (monitor.interruption and not results[-1].converged) or (
            open_ended
            and (_is_within(results[-1], max_distance) or _is_slack(results[-1]))
        ):
            break
    return RankProfile(tuple(wanted[: len(results)]), tuple(results), max_distance)


def _is_within(result: Result[object], max_distance: float | None) -> bool:
    if max_distance is None or result.constraint_violation:
        return False
    return result.distance <= max_distance


def _is_slack(result: Result[object]) -> bool:
    """Say whether the answer leaves a column unused, so that more would not help."""
    factor = np.asarray(result.factor)
    return result.converged and eigvalsh(factor.T @ factor)[0] < 1e-9
