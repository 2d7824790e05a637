"""Calls to a user's cost and its derivatives, with checks of what they return."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, get_args

import autograd
import numpy as np
from numpy.typing import ArrayLike

from ..checks import as_real
from ..linalg.arrays import Array, Operator

Backend = Literal["autograd", "jax", "torch"]


@dataclass(frozen=True)
class UserFunctions:
    """The user's functions of the matrix.

    Each gets a copy of it, since filling the diagonal in place is a habit.
    """

    cost: Callable[[Array], Any]
    gradient: Callable[[Array], ArrayLike] | None
    hessian: Callable[[Array, Array], ArrayLike] | None
    backend: Backend = "autograd"

    def __post_init__(self) -> None:
        if self.backend not in (names := get_args(Backend)):
            raise ValueError(f"backend must be one of {names}, found {self.backend!r}")
        for name in ("cost", "gradient", "hessian"):
            function = getattr(self, name)
            if not callable(function) and (function is not None or name == "cost"):
                raise TypeError(f"{name} must be a function, found {function!r}")

    def value(self, matrix: Array) -> float:
        """Return the cost, or infinity where it is not defined."""
        try:
            return _number(self.cost(matrix.copy()))
        except np.linalg.LinAlgError:
            return math.inf

    def value_and_slopes(self, matrix: Array, with_value: bool) -> tuple[float, Array]:
        """Return the cost, and twice its gradient with a zero diagonal.

        Without ``with_value``, the cost is left at 0 if that saves work.
        """
        value = self.value(matrix) if with_value and self.gradient else 0.0
        try:
            if self.gradient is None:
                value, partials = self._by_autograd(matrix)
            elif value < math.inf:
                partials = self.gradient(matrix.copy())
        except np.linalg.LinAlgError:
            value = math.inf
        if value == math.inf:
            return value, np.full(matrix.shape, np.nan)
        return value, _folded(partials, "gradient", len(matrix))

    def change_of_slopes(self, matrix: Array) -> Operator | None:
        """Return the derivative of the slopes, unless it has to be a difference."""
        n, hessian = len(matrix), self.hessian
        if hessian is not None:
            return lambda change: _folded(hessian(matrix.copy(), change), "hessian", n)
        if self.gradient is not None:
            return None
        pull = autograd.make_vjp(autograd.grad(self._traced))(matrix)[0]
        return lambda change: _folded(pull(change), "hessian", n)

    def _traced(self, matrix: Any) -> Any:
        # The zero term keeps autograd from warning about a constant or linear cost.
        return self.cost(matrix) + 0 * matrix[0, 0] ** 2

    def _by_autograd(self, matrix: Array) -> tuple[float, Any]:
        try:
            pull, value = autograd.make_vjp(self._traced)(matrix.copy())
            return _number(value), pull(np.ones_like(value))
        except np.linalg.LinAlgError:
            raise
        except (TypeError, ValueError, AttributeError, NotImplementedError) as error:
            if self.value(matrix) == math.inf:  # An error here is the caller's own.
                return math.inf, None
            raise TypeError(
                "autograd cannot differentiate cost: write it with autograd.numpy, or "
                "pass gradient="
            ) from error


def _number(value: Any) -> float:
    if not isinstance(value, float):
        if (array := as_real(value, "the value of cost")).size != 1:
            raise ValueError(f"cost must return one number, found shape {array.shape}")
        value = array.item()
    return float(value) if math.isfinite(value) else math.inf


def _folded(value: Any, name: str, n: int) -> Array:
    """Add the derivatives by mirrored entries, and drop the constant diagonal."""
    array = as_real(value, f"the value of {name}")
    if array.shape != (n, n):
        raise ValueError(f"{name} must return shape {(n, n)}, found {array.shape}")
    folded: Array = array + array.T
    folded.flat[:: n + 1] = 0.0
    return folded
