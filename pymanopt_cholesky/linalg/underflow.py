"""Underflow to zero is harmless here, whatever the caller has asked NumPy to do."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


def ignoring_underflow(
    function: Callable[_Arguments, _Value],
) -> Callable[_Arguments, _Value]:
    """Wrap an entry point, in a frame that warnings skip as one of this package's."""

    @wraps(function)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Value:
        with np.errstate(under="ignore"):
            return function(*args, **kwargs)

    return wrapper
