"""The keyword arguments that several functions share, as type checkers see them."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypedDict, TypeVar, get_args

from ..problem.methods import Method
from ..problem.solution import Callback
from .settings import Settings
from .types import Answer, Frame, LinearLike, MatrixLike, Missing
from .validation.initial import factor_of


class FactorModelOptions(TypedDict, total=False):
    """The keyword arguments of `nearest_factor_model`."""

    weights: MatrixLike | None
    missing: Missing
    search: bool
    hops: int | None
    initial: MatrixLike | Answer | None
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
    linear: LinearLike | None
    min_eigenvalue: float
    max_condition: float | None
    method: Method


# Those that may hold a number for each variable, or for each pair.
ARRAY_OPTIONS = [
    name
    for name, kind in CorrelationOptions.__annotations__.items()
    if Frame in get_args(kind)
]

_Function = TypeVar("_Function", bound=Callable[..., object])


def read_settings(
    options: Mapping[str, Any], kind: type = CorrelationOptions
) -> Settings:
    """Return every option, refusing any that ``kind`` does not declare."""
    for name in options:
        if name not in kind.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}")
    return Settings(**{**options, "initial": factor_of(options.get("initial"))})


def spelled_out(function: _Function) -> _Function:
    """Show ``**options`` as keyword arguments, to ``help`` and to notebooks."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    types = get_args(rest.annotation)[0].__annotations__
    named += [
        inspect.Parameter(
            name, rest.KEYWORD_ONLY, default=value, annotation=types[name]
        )
        for name, value in vars(Settings()).items()
        if name in types
    ]
    vars(function)["__signature__"] = signature.replace(parameters=named)
    del function.__annotations__[rest.name]
    function.__annotations__.update(types)
    return function
