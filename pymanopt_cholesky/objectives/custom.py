"""A user's function of the matrix, as a cost of its factor."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import autograd
import numpy as np
from numpy.typing import ArrayLike

from ..checks import as_real
from ..linalg.arrays import Array, Operator, Precision, correlation_from, unit_rows
from .base import Expansion, Recipe


@dataclass(frozen=True)
class MatrixCost:
    """The user's functions of the matrix."""

    cost: Callable[[Array], Any]
    gradient: Callable[[Array], ArrayLike] | None
    hessian: Callable[[Array, Array], ArrayLike] | None

    def __post_init__(self) -> None:
        for name, function in vars(self).items():
            if not callable(function) and (function is not None or name == "cost"):
                raise TypeError(f"{name} must be a function, found {function!r}")

    def differentiate(self, matrix: Array) -> Any:
        """Return the cost's partial derivatives, in a form that autograd can trace."""
        if self.gradient is not None:
            return self.gradient(matrix)
        # The zero terms keep autograd from warning about a constant or linear cost.
        try:
            traced = autograd.grad(lambda x: self.cost(x) + 0 * x[0, 0])(matrix)
        except (TypeError, ValueError, AttributeError, NotImplementedError) as error:
            raise TypeError(
                "autograd cannot differentiate cost: write it with autograd.numpy, or "
                "pass gradient="
            ) from error
        return traced + 0 * matrix


class MatrixExpansion(Expansion):
    """The user's cost at one factor ``Y``, with the chain rule through ``Y @ Y.T``."""

    def __init__(self, functions: MatrixCost, point: Array) -> None:
        self.functions, self.point = functions, point
        self._matrix = correlation_from(point)
        # Each function gets a copy, since filling the diagonal in place is a habit.
        value = as_real(functions.cost(self._matrix.copy()), "the value of cost")
        if value.size != 1:
            raise ValueError(f"cost must return one number, found shape {value.shape}")
        self.cost = value.item() if np.isfinite(value) else math.inf

    def at(self, point: Array) -> "MatrixExpansion":
        """Return the same cost at another factor."""
        return self if point is self.point else MatrixExpansion(self.functions, point)

    def euclidean_hessian(self, precision: Precision) -> Operator:
        def hessian(direction: Array) -> Array:
            change = self._change_of_slopes(direction)
            product: Array = self._slopes @ direction + change @ self.point
            return product

        return hessian

    def recipes(self, here: Expansion) -> list[Recipe]:
        return [Recipe(lambda _: np.copy)]

    def _differentiate(self) -> Array:
        return self._slopes @ self.point

    @cached_property
    def _slopes(self) -> Array:
        partials = self.functions.differentiate(self._matrix.copy())
        return self._fold(partials, "gradient")

    @cached_property
    def _traced_hessian(self) -> Any:
        return autograd.make_vjp(self.functions.differentiate)(self._matrix)[0]

    def _change_of_slopes(self, direction: Array) -> Array:
        functions = self.functions
        if functions.hessian is None and functions.gradient is not None:
            # Stepping on the spheres shows the user's function only valid matrices.
            step = 1e-7 / (np.linalg.norm(direction) or 1.0)
            moved = correlation_from(unit_rows(self.point + step * direction))
            slopes = self._fold(functions.gradient(moved), "gradient")
            quotient: Array = (slopes - self._slopes) / step
            return quotient
        velocity = direction @ self.point.T
        velocity = velocity + velocity.T
        np.fill_diagonal(velocity, 0)
        if functions.hessian is None:
            return self._fold(self._traced_hessian(velocity), "hessian")
        return self._fold(functions.hessian(self._matrix.copy(), velocity), "hessian")

    def _fold(self, value: Any, name: str) -> Array:
        """Add the derivatives by mirrored entries, and drop the constant diagonal."""
        array = as_real(value, f"the value of {name}")
        if array.shape != self._matrix.shape:
            raise ValueError(
                f"{name} must return shape {self._matrix.shape}, found {array.shape}"
            )
        folded: Array = array + array.T
        np.fill_diagonal(folded, 0)
        return folded
