"""The nearest correlation matrix with the structure of a factor model."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Generic, cast, overload

from typing_extensions import Unpack

from ..checks import as_count
from ..linalg.arrays import Array, correlation_from
from ..linalg.underflow import ignoring_underflow
from ..pickling import public
from ..problem.status import Status
from ..solvers.factor_model import solve_factor_model
from .options import FactorModelOptions, read_settings, spelled_out
from .results.loadings import principal_loadings
from .results.stop import Stop, explain_stop, warn_unconverged
from .types import Frame, FrameT, MatrixT
from .validation.labels import Labels
from .validation.request import read_request
from .validation.solving import read_monitor, read_search
from .validation.targets import SampleCorrelation, TargetLike


@public
@dataclass(frozen=True, eq=False)
class FactorModel(Generic[MatrixT]):
    """A fitted factor model. It is the best minimum found, and carries no proof.

    Attributes:
        distance: The weighted distance from the target, as for `Result`.
        converged: Whether the solver finished; if not, a warning was issued.
        message: ``"converged"``, or why not.
    """

    distance: float
    converged: bool
    message: str
    _loadings: Array = field(repr=False)
    _labels: Labels = field(repr=False)
    _stop: Stop = field(repr=False)

    @property
    def status(self) -> Status:
        """Why the run ended."""
        return self._stop.status

    @cached_property
    def loadings(self) -> MatrixT:
        """``L``, of shape ``(n, factors)``: orthogonal columns, the longest first."""
        return cast("MatrixT", self._labels.on_rows(self._loadings.copy()))

    @cached_property
    @ignoring_underflow
    def matrix(self) -> MatrixT:
        """``L @ L.T + diag(1 - |L_i|**2)``, a valid correlation matrix."""
        return cast("MatrixT", self._labels.on_matrix(correlation_from(self._loadings)))

    def __str__(self) -> str:
        n, factors = self._loadings.shape
        lines = [f"Nearest {factors}-factor model: {n} variables"]
        if not self.converged:
            lines.append(f"NOT CONVERGED, valid but unfinished: {self._stop.words()}")
        lines.append(
            f"Distance: {self.distance:.8g} (the best found; there is no proof)"
        )
        return "\n".join(lines)

    def __getstate__(self) -> dict[str, Any]:
        plain = {"_labels": self._labels.state(), "_stop": self._stop.state()}
        # The cached matrix and loadings may be DataFrames.
        return {each.name: getattr(self, each.name) for each in fields(self)} | plain

    def __setstate__(self, state: dict[str, Any]) -> None:
        stop, labels = Stop.restore(state), Labels.restore(state["_labels"])
        vars(self).update(state, _stop=stop, _labels=labels)


@overload
def nearest_factor_model(
    target: FrameT | SampleCorrelation[FrameT],
    factors: int,
    **options: Unpack[FactorModelOptions],
) -> FactorModel[FrameT]: ...


@overload
def nearest_factor_model(
    target: TargetLike, factors: int, **options: Unpack[FactorModelOptions]
) -> FactorModel[Array]: ...


@public
@spelled_out
@ignoring_underflow
def nearest_factor_model(
    target: TargetLike, factors: int, **options: Unpack[FactorModelOptions]
) -> FactorModel[Array | Frame]:
    """Find the nearest matrix ``L @ L.T + diag(1 - |L_i|**2)`` with ``|L_i| <= 1``.

    Unlike under a rank limit, each variable keeps some variance of its own.

    Args:
        target: As for `nearest_correlation`; it is formed if it is not dense.
        factors: The number of columns of ``L``, at most ``n``.
        weights: Entry weights or variable weights.
        missing: ``"raise"``, or ``"ignore"`` to fill in NaN entries.
        search: Try further starts after the first.
        hops: How many; by default as for `nearest_correlation`.
        initial: Loadings, a factor, or any earlier result, to start from.
        seed: Seeds the starts.
        max_time: Seconds after which the best model so far comes back.
        max_iterations: Likewise, as a number of iterations.
        callback: Called with each `Iteration`; a true return value stops the run.

    Example:
        >>> target = [[1, 0.72, 0.63], [0.72, 1, 0.56], [0.63, 0.56, 1]]
        >>> nearest_factor_model(target, 1).loadings.round(6).ravel().tolist()
        [0.9, 0.8, 0.7]
    """
    if isinstance(earlier := options.get("initial"), FactorModel):
        options["initial"] = earlier.loadings
    settings = read_settings(options, FactorModelOptions)
    monitor = read_monitor(settings)
    request = read_request(target, settings)
    problem = request.problem
    factors = min(as_count(factors, "factors"), problem.n)
    solution = solve_factor_model(
        problem,
        factors,
        read_search(settings, request.labels, problem.n, unit=False),
        monitor,
    )
    stop = explain_stop(solution.status, settings.method, monitor)
    warn_unconverged(stop)
    loadings = principal_loadings(solution.factor())
    distance, labels = problem.distance(solution.cost), request.labels
    return FactorModel(
        distance, solution.converged, stop.message, loadings, labels, stop
    )
