"""The options that several functions share: their types and defaults, declared once.

`nearest_correlation` documents them.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypedDict, TypeVar, get_args

from ..problem.methods import Method
from ..problem.solution import Callback
from .results.result import Result
from .types import Frame, MatrixLike, Missing


class FactorModelOptions(TypedDict, total=False):
    """The keyword arguments of `nearest_factor_model`."""

    weights: MatrixLike | None
    missing: Missing
    search: bool
    hops: int | None
    seed: int
    max_time: float | None
    max_iterations: int | None
    callback: Callback | None


class CorrelationOptions(FactorModelOptions, total=False):
    """The keyword arguments of `nearest_correlation`, which other functions pass on."""

    metric: MatrixLike | None
    fixed: MatrixLike | None
    lower: MatrixLike | None
    upper: MatrixLike | None
    tied: MatrixLike | None
    min_eigenvalue: float
    max_condition: float | None
    method: Method
    initial: MatrixLike | Result[object] | None


_DEFAULTS: CorrelationOptions = {
    "weights": None,
    "metric": None,
    "fixed": None,
    "lower": None,
    "upper": None,
    "tied": None,
    "min_eigenvalue": 0.0,
    "max_condition": None,
    "missing": "raise",
    "method": "auto",
    "search": True,
    "hops": None,
    "initial": None,
    "seed": 0,
    "max_time": None,
    "max_iterations": None,
    "callback": None,
}

# Those that may hold a number for each variable, or for each pair.
ARRAY_OPTIONS = [
    name
    for name, kind in CorrelationOptions.__annotations__.items()
    if Frame in get_args(kind)
]

_Function = TypeVar("_Function", bound=Callable[..., object])


def with_defaults(
    options: Mapping[str, object], kind: type = CorrelationOptions
) -> dict[str, Any]:
    """Return every option, refusing any that ``kind`` does not declare."""
    for name in options:
        if name not in kind.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}")
    given = {**_DEFAULTS, **options}
    if isinstance(earlier := given["initial"], Result):
        given["initial"] = earlier.factor
    return given


def spelled_out(function: _Function) -> _Function:
    """Show ``**options`` as keyword arguments, to ``help`` and to notebooks."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    types = get_args(rest.annotation)[0].__annotations__
    named += [
        inspect.Parameter(
            name, rest.KEYWORD_ONLY, default=value, annotation=types[name]
        )
        for name, value in _DEFAULTS.items()
        if name in types
    ]
    vars(function)["__signature__"] = signature.replace(parameters=named)
    del function.__annotations__[rest.name]
    function.__annotations__.update(types)
    return function
