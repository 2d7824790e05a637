"""Functions of NumPy arrays, which autograd differentiates."""

from collections.abc import Callable
from typing import Any

import autograd
import numpy as np

from ...linalg.arrays import Array
from .base import Function


class AutogradFunction(Function):
    """A function that is written with ``autograd.numpy``, or for its values NumPy."""

    def __call__(self, *arguments: Array) -> Any:
        return self.function(*[argument.copy() for argument in arguments])

    def value_and_gradient(self, argument: Array) -> tuple[Any, Any]:
        pull, value = autograd.make_vjp(self._traced)(argument.copy())
        return value, pull(np.ones_like(value))

    def hessian(self, argument: Array) -> Callable[[Array], Any]:
        pull: Callable[[Array], Any]
        pull, _ = autograd.make_vjp(autograd.grad(self._traced))(argument)
        return pull

    def _traced(self, argument: Any) -> Any:
        # The zero term keeps autograd from warning about a constant or linear cost.
        return self.function(argument) + 0 * argument[0, 0] ** 2


FUNCTION = AutogradFunction
