"""Functions of JAX arrays, compiled where JAX can do that."""

import gc
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.experimental
import jax.numpy as jnp

from ...imports import if_imported
from ...linalg.arrays import Array
from .base import Function, UntracedError

# This holds for one thread and one block. Older releases keep it in another place.
_enable_x64 = (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64


class JaxFunction(Function):
    """A function that is written with ``jax.numpy``."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)

        def traced(*arguments: Any) -> Any:
            if not isinstance(value := function(*arguments), jax.core.Tracer):
                raise UntracedError
            return value

        def both(argument: Any) -> tuple[Any, Any]:
            value, pull = jax.vjp(traced, argument)
            return value, pull(jnp.ones_like(value))[0]

        def product(argument: Any, direction: Any) -> Any:
            return jax.jvp(both, (argument,), (direction,))[1][1]

        self._value = _Compiled(traced, function)
        self._both, self._product = _Compiled(both, both), _Compiled(product, product)

    def __call__(self, *arguments: Array) -> Any:
        return self._value(*arguments)

    def value_and_gradient(self, argument: Array) -> tuple[Any, Any]:
        value, gradient = self._both(argument)
        return value, gradient

    def hessian(self, argument: Array) -> Callable[[Array], Any]:
        return partial(self._product, argument)

    def load_pymanopt(self) -> None:
        was_double = jax.config.jax_enable_x64
        super().load_pymanopt()
        if jax.config.jax_enable_x64 != was_double:
            jax.config.update("jax_enable_x64", was_double)


class _Compiled:
    """Runs ``traced`` compiled, or ``eager`` if Python has to see the numbers."""

    def __init__(self, traced: Callable[..., Any], eager: Callable[..., Any]) -> None:
        self._traced, self._eager = traced, eager
        self._by_shape: dict[tuple[int, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Array) -> Any:
        if (shape := arguments[0].shape) not in self._by_shape:
            _release_data(itemsize=4)
            try:
                self._by_shape[shape] = self._compile(arguments)
            finally:
                if not jax.config.jax_enable_x64:
                    _release_data(itemsize=8)
        with _enable_x64(True):
            return jax.block_until_ready(self._by_shape[shape](*arguments))

    def _compile(self, arguments: tuple[Array, ...]) -> Any:
        # JAX keeps a trace as long as its function lives. This function ends here, so
        # only the machine code is kept, and a later solve sees any change to the data.
        def traced(*tracers: Any) -> Any:
            # An error that passed through JAX would leave the trace behind for good.
            try:
                return self._traced(*tracers)
            except (TypeError, IndexError, UntracedError):
                return None  # If the fault is the function's own, it comes again.

        with _enable_x64(True):
            lowered = jax.jit(traced).lower(*arguments)
            if lowered.out_tree.num_leaves:
                return lowered.compile()
        eager = self._eager
        return lambda *arrays: eager(*map(jnp.array, arrays))


def _release_data(itemsize: int) -> None:
    """Make JAX forget the NumPy arrays that it holds at a width, if there are any.

    JAX 0.10 remembers how it converted an array for as long as any trace holds the
    result, whichever precision is asked for next. So a cost that the user has compiled
    in single precision would get rounded data here, and their next call would fail on
    ours. Their own functions are compiled again after that, when next called.
    """
    held = if_imported("jax._src.literals", "TypedNdArray")
    for release in (gc.collect, jax.clear_caches, gc.collect):
        if held is None or not any(
            type(each) is held
            and each.ndim
            and each.itemsize == itemsize
            and weakref.getweakrefcount(each)
            for each in gc.get_referrers(held)
        ):
            return
        release()


FUNCTION = JaxFunction
