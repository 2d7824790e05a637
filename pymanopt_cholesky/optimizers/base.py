"""The loop that the optimizers share: stopping rules, printing and logging."""

import abc
import copy
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypedDict

from pymanopt import Problem
from pymanopt.manifolds.manifold import Manifold
from pymanopt.optimizers.optimizer import Optimizer, OptimizerResult
from pymanopt.tools import printer
from typing_extensions import Unpack

from ..linalg.underflow import ignoring_underflow
from .line_search import GeodesicLineSearcher, Point


class LineSearcher(Protocol):
    """What pymanopt's optimizers ask of a line searcher."""

    def search(
        self,
        objective: Callable[[Point], float],
        manifold: Manifold,
        x: Point,
        d: object,
        f0: float,
        df0: float,
        /,
    ) -> tuple[float, Point]:
        """Return the length of a step from ``x`` along ``d``, and the new point."""


class OptimizerOptions(TypedDict, total=False):
    """The stopping rules and verbosity that every pymanopt optimizer takes."""

    max_time: float
    max_iterations: int
    min_gradient_norm: float
    min_step_size: float
    max_cost_evaluations: int
    verbosity: int
    log_verbosity: int


class Iterate(NamedTuple):
    """A point, and what the loop knows about it."""

    iteration: int
    point: Any
    cost: float
    gradient: Any
    gradient_norm: float


# Takes an iterate; returns the length of the step from it, and the next point.
Step = Callable[[Iterate], tuple[float, Any]]
# Takes an iterate and a direction; returns the same.
Search = Callable[[Iterate, Any], tuple[float, Any]]


class StepOptimizer(Optimizer):  # type: ignore[misc]
    """An optimizer that is defined by its step.

    The problem's gradient is evaluated once per iterate. As in pymanopt's own
    gradient methods, ``max_cost_evaluations`` has no effect.
    """

    def __init__(
        self,
        *,
        line_searcher: LineSearcher | None = None,
        **kwargs: Unpack[OptimizerOptions],
    ) -> None:
        super().__init__(**kwargs)
        if line_searcher is None:
            line_searcher = GeodesicLineSearcher()
        self._line_searcher = line_searcher

    @ignoring_underflow
    def run(self, problem: Problem, *, initial_point: object = None) -> OptimizerResult:
        """Minimise a problem's cost.

        Args:
            problem: Any pymanopt problem.
            initial_point: The start; by default a random point.

        Returns:
            pymanopt's result. Its ``iterations`` counts steps, and its log holds every
            iterate from the start to the point returned.
        """
        manifold = problem.manifold
        point = manifold.random_point() if initial_point is None else initial_point
        table = self._start_printing()
        self._initialize_log(optimizer_parameters=self._parameters())
        start_time = time.time()
        step = self._stepper(problem, start_time + self._max_time)
        iteration, step_size = 0, float("inf")

        while True:
            cost = float(problem.cost(point))
            gradient = tangent(manifold, point, problem.riemannian_gradient(point))
            gradient_norm = float(manifold.norm(point, gradient))
            table.print_row([iteration, cost, gradient_norm])
            self._add_log_entry(
                iteration=iteration, point=point, cost=cost, gradient_norm=gradient_norm
            )
            reason = self._check_stopping_criterion(
                start_time=start_time,
                iteration=iteration,
                gradient_norm=gradient_norm,
                step_size=step_size,
            )
            if reason:
                break
            step_size = 0.0
            if gradient_norm > 0:
                step_size, moved = step(
                    Iterate(iteration, point, cost, gradient, gradient_norm)
                )
            if step_size == 0:
                reason = (
                    f"Terminated - no step lowers the cost after {iteration} "
                    "iterations."
                )
                break
            point = moved
            iteration += 1

        if self._verbosity >= 1:
            print(f"{reason}\n")
        return self._return_result(
            start_time=start_time,
            point=point,
            cost=cost,
            iterations=iteration,
            stopping_criterion=reason,
            step_size=step_size if iteration else 0.0,
            gradient_norm=gradient_norm,
        )

    @abc.abstractmethod
    def _stepper(self, problem: Problem, deadline: float) -> Step:
        """Return the step function of one run, which holds all of that run's state."""

    def _parameters(self) -> dict[str, Any]:
        return {"line_searcher": self._line_searcher}

    def _new_search(self, problem: Problem) -> Search:
        """Return a line search with a memory of its own."""
        searcher = copy.deepcopy(self._line_searcher)
        manifold = problem.manifold

        def search(at: Iterate, direction: Any) -> tuple[float, Any]:
            slope = manifold.inner_product(at.point, at.gradient, direction)
            if not slope < 0:
                return 0.0, at.point
            length, point = searcher.search(
                problem.cost, manifold, at.point, direction, at.cost, slope
            )
            return float(length), point

        return search

    def _start_printing(self) -> Any:
        if self._verbosity >= 1:
            print("Optimizing...")
        if self._verbosity < 2:
            return printer.VoidPrinter()
        table = printer.ColumnPrinter(
            columns=[("Iteration", "9d"), ("Cost", "+.16e"), ("Gradient norm", ".8e")]
        )
        table.print_header()
        return table


def tangent(manifold: Any, point: Any, vector: Any) -> Any:
    """Give arithmetic to the plain lists that user functions return on a product."""
    return manifold.zero_vector(point) + vector if type(vector) is list else vector
