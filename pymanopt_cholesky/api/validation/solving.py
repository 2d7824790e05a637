"""The options that say how to solve, and when to stop."""

from typing import Any, get_args

import numpy as np

from ...checks import as_count, as_factor, as_number
from ...linalg.arrays import Array
from ...problem.methods import Method
from ...problem.options import Options
from ...solvers.dispatch import suits_dual_newton
from ...solvers.monitor import Monitor
from ..settings import Settings
from .labels import Labels
from .request import Request


def read_options(request: Request, settings: Settings) -> Options:
    """Check the options that say how to solve."""
    method = settings.method
    check_method(method, Method)
    if method == "dual-newton" and not suits_dual_newton(request.problem):
        raise ValueError(
            'method "dual-newton" takes no rank limit, entry weights, missing entries, '
            'fixed entries, bounds, ties or max_condition; "auto" takes them all'
        )
    if method != "auto" and request.problem.condition:
        raise ValueError(f'max_condition needs method="auto", found {method!r}')
    if method != "auto" and request.problem.free_variances:
        raise ValueError(f'variances="free" needs method="auto", found {method!r}')
    return read_search(settings, request.labels, request.problem.n)


def read_search(
    settings: Settings, labels: Labels, n: int, *, unit: bool = True
) -> Options:
    """Check the options that say where to start, and how long to search."""
    search, hops = settings.search, settings.hops
    if not isinstance(search, (bool, np.bool_)):
        raise TypeError(
            f"search must be True or False, found {search!r}; hops sets its effort"
        )
    if hops is not None:
        hops = as_count(hops, "hops", 0)
        if hops and not search:
            raise ValueError("hops sets the effort of the search, but search is False")
    initial = None
    if settings.initial is not None:
        initial = read_factor(settings.initial, "initial", labels, n, unit=unit)
    seed = as_count(settings.seed, "seed", 0)
    return Options(settings.method, hops if search else 0, initial, seed)


def read_monitor(settings: Settings) -> Monitor:
    """Check the options that say when to stop, and start the clock."""
    max_time, max_iterations = settings.max_time, settings.max_iterations
    if max_time is not None and as_number(max_time, "max_time") < 0:
        raise ValueError(f"max_time must not be negative, found {max_time}")
    if max_iterations is not None:
        as_count(max_iterations, "max_iterations")
    if (callback := settings.callback) is not None and not callable(callback):
        raise TypeError(f"callback must be callable, found {callback!r}")
    return Monitor(max_time, max_iterations, callback)


def check_method(method: object, literal: object) -> None:
    """Refuse a method that is not among the values of a ``Literal`` type."""
    names = get_args(literal)
    if not isinstance(method, str) or method not in names:
        raise ValueError(f"method must be one of {', '.join(names)}; found {method!r}")


def read_factor(
    value: Any, name: str, labels: Labels, n: int, *, unit: bool = True
) -> Array:
    """Return a factor, by default with unit rows, in the order of the labels."""
    factor = as_factor(labels.align(value, name, rows_only=True), name, unit=unit)
    if len(factor) != n:
        raise ValueError(
            f"{name} must have one row for each of the {n} variables, found shape "
            f"{factor.shape}"
        )
    return factor


def check_tolerance(tolerance: object) -> None:
    """Refuse a tolerance that is not a positive number."""
    if not as_number(tolerance, "tolerance") > 0:
        raise ValueError(f"tolerance must be positive, found {tolerance}")
