"""The outcome of `nearest_correlation` and `nearest_covariance`."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, cast

import numpy as np

from ...certificates.certificate import Certificate
from ...linalg.arrays import Array
from ...linalg.underflow import ignoring_underflow
from ...pickling import public
from ...problem.solution import Iteration, Solution
from ...problem.status import Status
from ...solvers.bounding import certificate_of
from ...solvers.monitor import Monitor
from ...version import __version__
from ..types import MatrixLike, MatrixT
from ..validation.matrices import read_dense
from ..validation.request import Request
from .digits import warn_of_digits
from .layout import Layout
from .limits import Limits
from .rounding import round_matrix
from .singular import is_singular, remedy
from .stop import Stop
from .summary import REPORT_FORMAT, changes, describe, rank_found
from .use import normal_draws, triangular_factor

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_PICKLE_FORMAT = 5
_PUBLIC = ("distance", "converged", "message", "constraint_violation")


@public
class Result(Generic[MatrixT]):
    """A repaired matrix, with what is known about it. Print it for a summary.

    It is a ``Result[DataFrame]`` if the target was one, and else holds NumPy arrays.
    The matrix, the factor and the certificate are each computed when first read, from
    a private copy of the problem. A pickle holds the factor, the limits, the
    certificate and the report, but not the target. It opens without pandas, and then
    gives arrays.

    Attributes:
        distance: ``sqrt(sum(W * (X - C)**2))``, or for a metric
            ``sqrt(trace((X - C) @ Omega @ (X - C) @ Omega))``.
        converged: Whether the solver finished. If not, a `ConvergenceWarning` was
            issued, and the matrix is valid all the same.
        message: ``"converged"``, or why not.
        constraint_violation: The most by which a fixed entry, bound, tie or linear
            limit is missed, in its own units; 0 if all are met.
        history: An `Iteration` for each step.
    """

    def __init__(
        self,
        request: Request,
        solution: Solution,
        layout: Layout,
        history: list[Iteration],
        *,
        stop: Stop,
        violation: float,
        measured: float | None,
        tune: bool,
        correlations: Solution | None = None,
    ) -> None:
        self._request: Request | None = request
        # With free variances, the solver's matrix is not the answer's correlations.
        self._solved, self._solution = solution, correlations or solution
        self._layout = layout
        self._limits = Limits(request.constraints, request.floor, request.max_condition)
        self._stop, self._tune, self._measured = stop, tune, measured
        self._unknown = (
            None if request.unknown is None else np.packbits(request.unknown)
        )
        self.distance = request.problem.distance(
            solution.cost if measured is None else measured
        )
        self.converged, self.message = solution.converged, stop.message
        self.constraint_violation = violation
        self.history = tuple(history)

    @property
    def status(self) -> Status:
        """Why the run ended."""
        return self._stop.status

    @cached_property
    @ignoring_underflow
    def matrix(self) -> MatrixT:
        """The answer: exactly symmetric, and positive semidefinite to rounding."""
        return self._labelled(self._layout.matrix(self._solution.matrix()))

    @cached_property
    @ignoring_underflow
    def factor(self) -> MatrixT:
        """Unit rows, with ``matrix = floor * I + (1 - floor) * factor @ factor.T``.

        For a covariance it is the factor of the correlations, with a zero row for a
        variable that has no variance. With free variances, no floor enters here.
        """
        factor = self._layout.rows(np.array(self._solution.factor(), order="C"))
        return cast("MatrixT", self._layout.labels.on_rows(factor))

    @property
    @ignoring_underflow
    def rank(self) -> int:
        """The number of columns of `factor`."""
        return int(self._solution.factor().shape[1])

    @property
    def min_eigenvalue(self) -> float:
        """The floor that was asked for."""
        return self._limits.floor

    @property
    def filled(self) -> MatrixT:
        """The ``(n, n)`` mask of the entries that were missing, and were filled in."""
        layout = self._layout
        if self._unknown is None:
            return self._labelled(np.broadcast_to(False, (layout.n, layout.n)))
        n = len(layout.posed)
        mask = np.unpackbits(self._unknown, count=n * n).reshape(n, n).astype(bool)
        return self._labelled(mask if layout.is_free else layout.square(mask))

    @ignoring_underflow
    def cholesky(self) -> MatrixT:
        """Return a lower triangular ``L`` with ``L @ L.T == matrix``, to rounding.

        It exists where the matrix is singular too, and is then not unique.
        """
        return self._labelled(triangular_factor(*self._root()))

    @ignoring_underflow
    def sample(self, size: int, seed: int | np.random.Generator = 0) -> MatrixT:
        """Draw from the normal distribution with mean 0 and covariance `matrix`.

        The draws come from the factor, so a low rank forms nothing of size ``(n, n)``.

        Args:
            size: The number of draws.
            seed: A seed, or a NumPy generator to draw from.

        Returns:
            Shape ``(size, n)``, with a column for each variable.
        """
        draws = normal_draws(*self._root(), size, seed)
        return cast("MatrixT", self._layout.labels.on_columns(draws))

    def _root(self) -> tuple[Array, Array]:
        return self._layout.root(self._solution.factor())

    @ignoring_underflow
    def rounded(self, decimals: int) -> MatrixT:
        """Return a matrix with so many decimals that is valid exactly as written.

        A search on the grid keeps it near the target, under the weights. Under a rank
        limit, or once pickled, it stays near `matrix` instead. Every limit still holds
        but that on the rank. Variances, fixed entries, and entries that cannot meet
        their limits on the grid keep their digits. The last kind gets a warning: it is
        a tie between covariances of different scales, lies between close bounds, or
        makes up what whole decimals cannot of a linear limit.

        Raises:
            ValueError: If no valid matrix is found.

        Example:
            >>> from pymanopt_cholesky import nearest_correlation
            >>> result = nearest_correlation([[1, 1, 0], [1, 1, 1], [0, 1, 1]])
            >>> result.rounded(2)[0].tolist()
            [1.0, 0.76, 0.16]
        """
        matrix = self._rounded(decimals)
        warn_of_digits(matrix, decimals, self._layout, self._limits, self._request)
        return self._labelled(matrix)

    def _rounded(
        self,
        decimals: int,
        *,
        hold_at_bounds: bool = False,
        monitor: Monitor | None = None,
    ) -> Array:
        layout, matrix = self._layout, self._layout.matrix(self._solution.matrix())
        cells = np.ix_(layout.posed, layout.posed)
        matrix[cells] = round_matrix(
            matrix[cells],
            decimals,
            self._limits,
            self._request,
            in_correlations=not layout.is_free,
            hold_at_bounds=hold_at_bounds,
            monitor=monitor,
        )
        return matrix

    def _labelled(self, matrix: Array) -> MatrixT:
        return cast("MatrixT", self._layout.labels.on_matrix(matrix))

    @cached_property
    @ignoring_underflow
    def certificate(self) -> Certificate:
        """The proof of optimality, or the lower bound, for the problem as posed."""
        assert self._request is not None
        found = certificate_of(
            self._request.problem,
            self._solved,
            tune=self._tune,
            measured=self._measured,
            missed=bool(self.constraint_violation),
        )
        return replace(
            found,
            distance=self.distance,
            lower_bound=(
                found.lower_bound
                if self.constraint_violation
                else min(found.lower_bound, self.distance)
            ),
            multipliers=(
                found.multipliers
                if self._layout.is_free
                else self._layout.rows(found.multipliers)
            ),
        )

    @cached_property
    @ignoring_underflow
    def _changes(self) -> dict[str, Any]:
        assert self._request is not None
        if not self._layout.is_free:
            return changes(self._request, self._solution)
        whole = self._layout.matrix(self._solution.matrix())
        return changes(
            replace(self._request, floor=0.0), Solution(None, 0.0, whole=whole)
        )

    @ignoring_underflow
    def report(self) -> dict[str, Any]:
        """Return the summary's figures as plain data, ready for ``json.dump``."""
        certificate, layout = self.certificate, self._layout
        rank = rank_found(self._solution) if self._has_variance() else 0
        return {
            "format_version": REPORT_FORMAT,
            "package_version": __version__,
            "kind": "correlation" if self._layout.variances is None else "covariance",
            "n": self._layout.n,
            "rank": self.rank,
            "rank_found": rank,
            "is_singular": is_singular(layout, self._limits, rank),
            "min_eigenvalue": self.min_eigenvalue,
            "max_condition": self._limits.max_condition,
            "free_variances": layout.is_free,
            "distance": self.distance,
            "converged": self.converged,
            "message": self.message,
            "is_global": certificate.is_global,
            "lower_bound": certificate.lower_bound,
            "tolerance": certificate.tolerance,
            "reason": certificate.reason,
            "constraint_violation": self.constraint_violation,
            **copy.deepcopy(self._changes),
        }

    def _has_variance(self) -> bool:
        return self._layout.variances is None or bool(self._layout.variances.any())

    @ignoring_underflow
    def plot(self, target: MatrixLike | None = None) -> "Figure":
        """Draw target, answer and difference, with the spectra and the convergence.

        Needs matplotlib, from the ``plot`` extra.

        Args:
            target: The target: as a correlation matrix, unless the variances were
                free. Only a result that has been pickled needs it.
        """
        from ...plots import draw_repair

        request, layout = self._request, self._layout
        if target is not None:
            before = read_dense(target, missing="ignore")[0]
            before = before[np.ix_(layout.posed, layout.posed)]
        elif request is None:
            raise ValueError("a pickled result holds no target: call plot(target)")
        else:
            before = request.target.dense().matrix
            if request.unknown is not None:
                before = np.where(request.unknown, np.nan, before)
        shown = (
            layout
            if layout.is_free
            else Layout(len(before), layout.labels, layout.floor)
        )
        after = shown.matrix(self._solution.matrix())
        names = [str(layout.labels.name(position)) for position in layout.posed]
        labelled = layout.labels.index is not None
        return draw_repair(before, after, names if labelled else None, self.history)

    def __str__(self) -> str:
        report = {**self.report(), "message": self._stop.words()}
        cure = remedy(self._layout, self._limits) if report["is_singular"] else None
        return describe(report, cure)

    def __repr__(self) -> str:
        return (
            f"<Result: {self._layout.n} variables, distance {self.distance:.8g}, "
            f"{self.message}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        # Plain data alone, so that later releases can read it whatever their classes.
        solution = self._solution
        return {
            "format": _PICKLE_FORMAT,
            "_stop": self._stop.state(),
            **{name: getattr(self, name) for name in _PUBLIC},
            "factor": solution.point if solution.whole is None else None,
            "whole": solution.whole,
            "layout": self._layout.state(),
            "limits": self._limits.state(),
            "unknown": self._unknown,
            "history": [tuple(iteration) for iteration in self.history],
            "certificate": dict(vars(self.certificate)),
            "changes": self._changes,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _PICKLE_FORMAT:
            raise ValueError("this result was pickled by a later release: upgrade")
        vars(self).update({name: state[name] for name in _PUBLIC})
        self._request, self._unknown = None, state["unknown"]
        self._solution = Solution(state["factor"], np.nan, whole=state["whole"])
        self._layout, self._stop = Layout.restore(state["layout"]), Stop.restore(state)
        self._limits = Limits.restore(state.get("limits"), self._layout)
        self.history = tuple(Iteration(*row) for row in state["history"])
        self.certificate = Certificate(**state["certificate"])
        self._changes = {"erased_entries": 0, **state["changes"]}
