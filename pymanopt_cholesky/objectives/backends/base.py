"""What a back end offers, and how one is found by its name."""

import abc
from collections.abc import Callable
from typing import Any, Literal

from ...imports import if_imported, load
from ...linalg.arrays import Array

Backend = Literal["autograd", "jax", "torch"]


class UntracedError(Exception):
    """The library saw no way from a function's argument to its value."""


class Function(abc.ABC):
    """A user's function, called with NumPy arrays and run in double precision.

    It gets copies of them, since filling the diagonal in place is a habit. A failed
    factorisation comes out as NumPy's ``LinAlgError``, or as NaN.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    @abc.abstractmethod
    def __call__(self, *arguments: Array) -> Any:
        """Return what the function does, in a form that NumPy can read."""

    @abc.abstractmethod
    def value_and_gradient(self, argument: Array) -> tuple[Any, Any]:
        """Differentiate a function of one array, or raise `UntracedError`."""

    @abc.abstractmethod
    def hessian(self, argument: Array) -> Callable[[Array], Any]:
        """Return the derivative of the gradient, as a function of the direction."""

    def load_pymanopt(self) -> None:
        """Import pymanopt, and undo what that does to the settings of this back end."""
        load("pymanopt")


def wrap(function: Callable[..., Any], backend: str) -> Function:
    """Hand a function to a back end, which is imported now."""
    try:
        module = load(f"{__package__}.{backend}")
    except ModuleNotFoundError as error:
        if backend == "autograd":
            raise
        raise ImportError(
            f'backend="{backend}" needs {error.name or backend}, from the {backend} '
            f"extra: pip install {backend}"
        ) from error
    wrapped: Function = module.FUNCTION(function)
    return wrapped


def library_of(value: Any) -> Backend | None:
    """Return the back end to which an array belongs, unless it is one of NumPy's."""
    if isinstance(value, if_imported("jax", "Array") or ()):
        return "jax"
    return "torch" if isinstance(value, if_imported("torch", "Tensor") or ()) else None
