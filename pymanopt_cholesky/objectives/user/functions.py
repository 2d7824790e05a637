"""Calls to a user's cost and its derivatives, with checks of what they return."""

import math
from collections.abc import Callable
from typing import Any, get_args

import numpy as np

from ...checks import as_real
from ...linalg.arrays import Array, Operator, unit_rows
from ..backends import mismatch
from ..backends.base import Backend as Backend
from ..backends.base import UntracedError, wrap


class UserFunctions:
    """The user's functions of one array, which is the matrix or its factor.

    Attributes:
        cost: The cost, as its back end runs it.
        gradient: Likewise its gradient, or ``None`` if the back end is to find that.
        hessian: Likewise the derivative of the gradient along a direction.
        backend: The library in which all three are written.
    """

    def __init__(
        self,
        cost: Callable[[Any], Any],
        gradient: Callable[[Any], Any] | None,
        hessian: Callable[[Any, Any], Any] | None,
        backend: Backend = "autograd",
    ) -> None:
        if not isinstance(backend, str) or backend not in get_args(Backend):
            raise ValueError(
                f"backend must be one of {get_args(Backend)}, found {backend!r}"
            )
        given = {"cost": cost, "gradient": gradient, "hessian": hessian}
        for name, function in given.items():
            if not callable(function) and (function is not None or name == "cost"):
                raise TypeError(f"{name} must be a function, found {function!r}")
        self.backend, self.cost = backend, wrap(cost, backend)
        self.gradient = None if gradient is None else wrap(gradient, backend)
        self.hessian = None if hessian is None else wrap(hessian, backend)
        self._have_run: set[str] = set()
        # Autograd raises an error where a term leaves it. The others may say nothing.
        self._is_checked = backend == "autograd"

    def value(self, argument: Array) -> float:
        """Return the cost, or infinity where it is not defined."""
        try:
            return _number(self._call("cost", argument))
        except np.linalg.LinAlgError:
            return math.inf

    def value_and_partials(
        self, argument: Array, with_value: bool
    ) -> tuple[float, Array]:
        """Return the cost and its gradient, which is NaN where the cost is infinite.

        Without ``with_value``, the cost is left at 0 if that saves work. The gradient
        may be an array of the user's, which must be neither changed nor kept.
        """
        value = self.value(argument) if with_value and self.gradient else 0.0
        try:
            if self.gradient is None:
                value, partials = self._differentiate(argument)
                if not self._is_checked and value < math.inf:
                    self._check_gradient(argument, value, np.asarray(partials))
            elif value < math.inf:
                partials = self._call("gradient", argument)
        except np.linalg.LinAlgError:
            value = math.inf
        if value == math.inf:
            return value, np.full(argument.shape, np.nan)
        return value, _shaped(partials, "gradient", argument)

    def change_of_partials(self, argument: Array) -> Operator | None:
        """Return the derivative of the gradient, unless it has to be a difference."""
        if self.hessian is not None:
            return lambda change: _shaped(
                self._call("hessian", argument, change), "hessian", argument
            )
        if self.gradient is not None:
            return None
        product = self.cost.hessian(argument)

        def change_of_partials(change: Array) -> Array:
            try:
                return _shaped(product(change), "hessian", argument)
            except UntracedError:  # The gradient has shown that the cost is constant.
                return np.zeros(argument.shape)

        return change_of_partials

    def value_and_slopes(self, matrix: Array, with_value: bool) -> tuple[float, Array]:
        """Return the cost, and twice its gradient with a zero diagonal."""
        value, partials = self.value_and_partials(matrix, with_value)
        return value, partials if value == math.inf else _folded(partials)

    def change_of_slopes(self, matrix: Array) -> Operator | None:
        """Return the derivative of the slopes, unless it has to be a difference."""
        if (product := self.change_of_partials(matrix)) is None:
            return None
        return lambda change: _folded(product(change))

    def _call(self, name: str, *arguments: Array) -> Any:
        function = getattr(self, name)
        try:
            value = function(*arguments)
        except np.linalg.LinAlgError:
            raise
        except mismatch.MISMATCHES as error:
            if name not in self._have_run and (
                clearer := mismatch.explain_call(
                    function, name, self.backend, *arguments
                )
            ):
                raise clearer from error
            raise
        mismatch.check_library(value, name, self.backend)
        self._have_run.add(name)
        return value

    def _differentiate(self, argument: Array) -> tuple[float, Any]:
        try:
            value, partials = self.cost.value_and_gradient(argument)
        except np.linalg.LinAlgError:
            raise
        except UntracedError:
            # The gradient is zero if the cost is constant here, and otherwise was lost.
            self._is_checked = False
            return self.value(argument), np.zeros(argument.shape)
        except mismatch.MISMATCHES as error:
            if self.value(argument) == math.inf:  # An error here is the caller's own.
                return math.inf, None
            if clearer := mismatch.explain_gradient(self.cost, self.backend, argument):
                raise clearer from error
            raise
        mismatch.check_library(value, "cost", self.backend)
        return _number(value), partials

    def _check_gradient(self, argument: Array, value: float, partials: Array) -> None:
        """Refuse a gradient that misses a term, such as one that went through NumPy."""
        rises, misses = [], []
        for share in (1e-5, -1e-6):
            nearby = _nearby(argument, share)
            rises.append(self.value(nearby) - value)
            misses.append(rises[-1] - float(np.vdot(partials, nearby - argument)))
        # A lost term adds in proportion to the step, unlike curvature, kinks or noise.
        is_linear = abs(misses[0] + 10 * misses[1]) < 0.01 * abs(misses[0])
        if is_linear and abs(misses[0]) > 1e-3 * abs(rises[0]) > 0:
            raise mismatch.not_differentiable(self.cost, self.backend, argument)
        self._is_checked = True


def _number(value: Any) -> float:
    if not isinstance(value, float):
        if (array := as_real(value, "the value of cost")).size != 1:
            raise ValueError(f"cost must return one number, found shape {array.shape}")
        value = array.item()
    return float(value) if math.isfinite(value) else math.inf


def _shaped(value: Any, name: str, argument: Array) -> Array:
    array = as_real(value, f"the value of {name}")
    if array.shape != argument.shape:
        raise ValueError(
            f"{name} must return shape {argument.shape}, found {array.shape}"
        )
    return array


def _folded(partials: Array) -> Array:
    """Add the derivatives by mirrored entries, and drop the constant diagonal."""
    folded: Array = partials + partials.T
    folded.flat[:: len(folded) + 1] = 0.0
    return folded


def _nearby(argument: Array, share: float) -> Array:
    """Mix a little of each variable into the next, in a matrix or in a factor."""
    mixed: Array = argument + share * np.roll(argument, 1, axis=0)
    if mixed.shape != mixed.T.shape or not np.allclose(argument.diagonal(), 1):
        return unit_rows(mixed)
    mixed += share * np.roll(mixed, 1, axis=1)
    lengths = np.sqrt(mixed.diagonal())
    mixed = np.clip((mixed + mixed.T) / np.outer(2 * lengths, lengths), -1, 1)
    np.fill_diagonal(mixed, 1.0)
    return np.asarray(mixed)
