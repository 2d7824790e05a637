"""Errors for a function that is written for another back end than the one named."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ...linalg.arrays import Array
from .base import Function, library_of, wrap

# What the libraries raise when they meet each other's arrays, if warnings are errors.
MISMATCHES = (TypeError, ValueError, AttributeError, RuntimeError, IndexError, Warning)
_MODULES = {"autograd": "autograd.numpy", "jax": "jax.numpy", "torch": "torch"}


def check_library(value: Any, name: str, backend: str) -> None:
    """Refuse what a function returned, if it shows work in single precision."""
    if isinstance(value, (float, np.ndarray)) or not (library := library_of(value)):
        return
    is_single = "float" in str(value.dtype) and value.dtype.itemsize < 8
    # Any function of NumPy's arrays will do for the default, if it keeps their digits.
    if library != backend and (is_single or backend != "autograd"):
        raise _written_for(library, name, backend)
    if is_single and name == "cost" and np.isfinite(value).all():
        raise TypeError(
            f"cost must work in double precision, but returned {value.dtype}: do not "
            "cast its argument"
        )


def explain_call(
    function: Function, name: str, backend: str, *arguments: Array
) -> TypeError | None:
    """Return an error that names the right back end, if a failed call had another."""
    library = _library_for(function.function, arguments)
    if library in (None, backend) or not _fails(function, *arguments):
        return None
    if library == "autograd" and name == "cost":
        return not_differentiable(function, backend, *arguments)
    return _written_for(str(library), name, backend)


def explain_gradient(cost: Function, backend: str, argument: Array) -> TypeError | None:
    """Return an error for a cost that has a value but no gradient, if it is ours."""
    if not _fails(cost.value_and_gradient, argument):
        return None
    library = _library_for(cost.function, (argument,))
    if library in (None, backend, "autograd"):
        return not_differentiable(cost, backend, argument)
    return _written_for(str(library), "cost", backend)


def not_differentiable(cost: Function, backend: str, argument: Array) -> TypeError:
    """Return the error for a cost that leaves its back end, as for NumPy."""
    message = (
        f"{backend} cannot differentiate cost: write it with {_MODULES[backend]}, or "
        "pass gradient="
    )
    if backend == "autograd":
        return TypeError(message)
    if not _fails(wrap(cost.function, "autograd").value_and_gradient, argument):
        return _written_for("autograd", "cost", backend)
    return TypeError(
        f'{message}. A cost in plain NumPy needs that and backend="autograd"'
    )


def _library_for(
    function: Callable[..., Any], arguments: tuple[Array, ...]
) -> str | None:
    """Find whose arrays a function takes. NumPy's count as autograd's."""
    try:
        return library_of(wrap(function, "autograd")(*arguments)) or "autograd"
    except np.linalg.LinAlgError:
        return "autograd"
    except MISMATCHES as error:
        # JAX takes NumPy's arrays, but for a method or two. It is not started lightly.
        is_method = isinstance(error, (TypeError, AttributeError))
        for library in ("torch", "jax") if is_method else ("torch",):
            # A function cannot be written in a library that nobody has imported.
            if sys.modules.get(library) and not _fails(
                wrap(function, library), *arguments
            ):
                return library
    except Exception:
        pass
    return None


def _fails(function: Callable[..., Any], *arguments: Array) -> bool:
    try:
        with suppress(np.linalg.LinAlgError):
            function(*arguments)
    except Exception:
        return True
    return False


def _written_for(library: str, name: str, backend: str) -> TypeError:
    written = "NumPy or autograd" if library == "autograd" else library
    return TypeError(
        f"{name} is written for {written}, but the back end is {backend}. Pass "
        f'backend="{library}"; cost, gradient and hessian must all be written for it'
    )
