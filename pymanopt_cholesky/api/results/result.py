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
from ...version import __version__
from ..types import MatrixLike, MatrixT
from ..validation.matrices import read_dense
from ..validation.request import Request
from .layout import Layout
from .stop import Stop
from .summary import REPORT_FORMAT, changes, describe, rank_found

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_PICKLE_FORMAT = 3
_PUBLIC = ("distance", "converged", "message", "constraint_violation")


@public
class Result(Generic[MatrixT]):
    """A repaired matrix, with what is known about it. Print it for a summary.

    It is a ``Result[DataFrame]`` if the target was one, and else holds NumPy arrays.
    The matrix, the factor and the certificate are each computed when first read, from
    a private copy of the problem. A pickle holds the factor, the certificate and the
    report, but not the target. It opens without pandas, and then gives arrays.

    Attributes:
        distance: ``sqrt(sum(W * (X - C)**2))``, or for a metric
            ``sqrt(trace((X - C) @ Omega @ (X - C) @ Omega))``.
        converged: Whether the solver finished. If not, a `ConvergenceWarning` was
            issued, and the matrix is valid all the same.
        message: ``"converged"``, or why not.
        constraint_violation: The most by which a fixed entry or a bound is missed.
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
    ) -> None:
        self._request: Request | None = request
        self._solution, self._layout = solution, layout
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
        variable that has no variance.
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
        return self._layout.floor

    @property
    def filled(self) -> MatrixT:
        """The ``(n, n)`` mask of the entries that were missing, and were filled in."""
        layout = self._layout
        if self._unknown is None:
            return self._labelled(np.broadcast_to(False, (layout.n, layout.n)))
        n = layout.n if layout.kept is None else len(layout.kept)
        mask = np.unpackbits(self._unknown, count=n * n).reshape(n, n).astype(bool)
        return self._labelled(layout.square(mask))

    def _labelled(self, matrix: Array) -> MatrixT:
        return cast("MatrixT", self._layout.labels.on_matrix(matrix))

    @cached_property
    @ignoring_underflow
    def certificate(self) -> Certificate:
        """The proof of optimality, or the lower bound, for the problem as posed."""
        assert self._request is not None
        found = certificate_of(
            self._request.problem,
            self._solution,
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
            multipliers=self._layout.rows(found.multipliers),
        )

    @cached_property
    @ignoring_underflow
    def _changes(self) -> dict[str, Any]:
        assert self._request is not None
        return changes(self._request, self._solution)

    @ignoring_underflow
    def report(self) -> dict[str, Any]:
        """Return the summary's figures as plain data, ready for ``json.dump``."""
        certificate = self.certificate
        return {
            "format_version": REPORT_FORMAT,
            "package_version": __version__,
            "kind": "correlation" if self._layout.variances is None else "covariance",
            "n": self._layout.n,
            "rank": self.rank,
            "rank_found": rank_found(self._solution) if self._has_variance() else 0,
            "min_eigenvalue": self.min_eigenvalue,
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
            target: The target as a correlation matrix. Only a result that has been
                pickled needs it.
        """
        from ...plots import draw_repair

        request, layout = self._request, self._layout
        if target is not None:
            before = read_dense(target, missing="ignore")[0]
            if layout.kept is not None:
                before = before[np.ix_(layout.kept, layout.kept)]
        elif request is None:
            raise ValueError("a pickled result holds no target: call plot(target)")
        else:
            before = request.target.dense().matrix
            if request.unknown is not None:
                before = np.where(request.unknown, np.nan, before)
        after = Layout(len(before), layout.labels, layout.floor).matrix(
            self._solution.matrix()
        )
        kept = range(layout.n) if layout.kept is None else layout.kept
        names = [str(layout.labels.name(position)) for position in kept]
        labelled = layout.labels.index is not None
        return draw_repair(before, after, names if labelled else None, self.history)

    def __str__(self) -> str:
        return describe({**self.report(), "message": self._stop.words()})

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
        self.history = tuple(Iteration(*row) for row in state["history"])
        self.certificate = Certificate(**state["certificate"])
        self._changes = {"erased_entries": 0, **state["changes"]}
