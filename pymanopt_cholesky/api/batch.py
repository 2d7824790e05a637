"""Many targets, in this process or on any executor."""

from collections.abc import Iterable, Iterator, Sequence, Sized
from concurrent.futures import Executor
from contextlib import nullcontext
from typing import Any, Protocol, overload

from tqdm import tqdm
from typing_extensions import Unpack

from ..linalg.arrays import Array
from ..linalg.threads import one_thread
from ..pickling import public
from .correlation import nearest_correlation
from .executors import on_executor
from .options import CorrelationOptions, read_settings, spelled_out
from .results.result import Result
from .types import Frame, FrameT
from .validation.targets import SampleCorrelation, TargetLike
from .warning import Messages, collected_warnings, warn

_Outcome = tuple[Result | Exception, Messages]


class ExecutorSource(Protocol):
    """What gives an executor, as Dask's ``Client`` does."""

    def get_executor(self) -> Executor:
        """Return the executor."""


@public
class BatchError(ValueError):
    """Some targets failed. The results of all the others are kept here.

    Attributes:
        results: A `Result` for each target in order, or ``None`` where it failed.
        errors: The exception of each failed target, by position.
    """

    def __init__(
        self, results: list[Result | None], errors: dict[int, Exception]
    ) -> None:
        super().__init__(results, errors)
        self.results, self.errors = results, errors

    def __str__(self) -> str:
        lines = [
            f"{len(self.errors)} of {len(self.results)} targets failed; the other "
            "results are in this error's .results"
        ]
        for position, error in list(self.errors.items())[:5]:
            lines.append(
                f"target at position {position}: {type(error).__name__}: {error}"
            )
        return "\n".join(lines)


@overload
def nearest_correlations(
    targets: Iterable[FrameT | SampleCorrelation[FrameT]],
    rank: int | None = None,
    *,
    executor: Executor | ExecutorSource | None = None,
    warm_start: bool = False,
    progress: bool | None = None,
    **options: Unpack[CorrelationOptions],
) -> list[Result[FrameT]]: ...


@overload
def nearest_correlations(
    targets: Iterable[TargetLike],
    rank: int | None = None,
    *,
    executor: Executor | ExecutorSource | None = None,
    warm_start: bool = False,
    progress: bool | None = None,
    **options: Unpack[CorrelationOptions],
) -> list[Result[Array]]: ...


@public
@spelled_out
def nearest_correlations(
    targets: Iterable[TargetLike],
    rank: int | None = None,
    *,
    executor: Executor | ExecutorSource | None = None,
    warm_start: bool = False,
    progress: bool | None = None,
    **options: Unpack[CorrelationOptions],
) -> Sequence[Result[Array | Frame]]:
    """Solve many targets, such as rolling windows or stress scenarios.

    Args:
        targets: Anything that yields targets for `nearest_correlation`. A generator may
            reuse one array: each target is solved as it was when yielded.
        rank: The highest rank allowed.
        executor: A ``concurrent.futures`` executor, such as a process pool or Dask's
            ``client.get_executor()``. Each task then uses one BLAS thread. By default
            the targets are solved here, one after another.
        warm_start: Start each target from the result before it, if that has the same
            variables. It cannot be combined with an executor.
        progress: Show a progress bar; by default, only on a terminal.
        **options: Those of `nearest_correlation`, the same for each target.

    Returns:
        The results, in the order of the targets. Warnings name their position.

    Raises:
        BatchError: After all have been tried, if any failed. It holds the others'
            results.

    Example:
        >>> targets = [[[1, r], [r, 1]] for r in (0.5, 1.5)]
        >>> [round(each.distance, 4) for each in nearest_correlations(targets)]
        [0.0, 0.7071]
    """
    arguments = {**vars(read_settings(options)), "rank": rank}
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must have a submit method, found {executor!r}")
    if executor is not None and warm_start:
        raise ValueError(
            "warm_start needs each result before the next begins, so it cannot be "
            "combined with an executor"
        )
    if executor is None:
        arrivals = _in_turn(targets, arguments, warm_start)
    else:
        pool: Any = getattr(executor, "get_executor", lambda: executor)()
        arrivals = (
            (position, (outcome, []) if isinstance(outcome, Exception) else outcome)
            for position, outcome in on_executor(_task, targets, arguments, pool)
        )
    # Held here, the limit lasts for all the tasks that run on threads of this process.
    with nullcontext() if executor is None else one_thread():
        bar = tqdm(
            arrivals,
            total=len(targets) if isinstance(targets, Sized) else None,
            unit="target",
            disable=None if progress is None else not progress,
        )
        outcomes = dict(iter(bar))

    results: list[Result | None] = []
    errors = {}
    for position, (outcome, messages) in sorted(outcomes.items()):
        results.append(outcome if isinstance(outcome, Result) else None)
        if isinstance(outcome, Exception):
            errors[position] = outcome
        for message, category in messages:
            warn(f"target at position {position}: {message}", category)
    if errors:
        raise BatchError(results, errors) from next(iter(errors.values()))
    return [result for result in results if result is not None]


def _attempt(target: Any, options: dict[str, Any]) -> _Outcome:
    with collected_warnings() as messages:
        try:
            return nearest_correlation(target, **options), messages
        except Exception as error:
            return error, messages


def _in_turn(
    targets: Iterable[Any], options: dict[str, Any], warm_start: bool
) -> Iterator[tuple[int, _Outcome]]:
    last = None
    for position, target in enumerate(targets):
        outcome = None
        if last is not None:
            outcome = _attempt(target, {**options, "initial": last})
        # Where the variables have changed, the last result is refused as a start.
        if outcome is None or isinstance(outcome[0], Exception):
            outcome = _attempt(target, options)
        if warm_start and isinstance(outcome[0], Result):
            last = outcome[0]
        yield position, outcome


def _task(target: Any, options: dict[str, Any], token: str) -> _Outcome:
    with one_thread():
        outcome, messages = _attempt(target, options)
        if isinstance(outcome, Result):
            # Pickling would do this later, on a thread that has other duties.
            outcome.report()
    return outcome, messages
