"""Functions of PyTorch tensors, run in double precision whatever they ask for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch

from ...linalg.arrays import Array
from .base import Function, UntracedError

_WIDER = {
    torch.float16: torch.float64,
    torch.bfloat16: torch.float64,
    torch.float32: torch.float64,
    torch.complex64: torch.complex128,
}
_SINGLE_TYPES = (torch.FloatTensor, "torch.FloatTensor")
_CASTS = (torch.Tensor.float, torch.Tensor.half, torch.Tensor.bfloat16)


class TorchFunction(Function):
    """A function that is written with ``torch``."""

    def __call__(self, *arguments: Array) -> Any:
        with _recording():
            value = self._run(*map(_tensor, arguments))
        return _array(value) if isinstance(value, torch.Tensor) else value

    def value_and_gradient(self, argument: Array) -> tuple[Any, Any]:
        with _recording():
            leaf = _tensor(argument).requires_grad_()
            value = self._run(leaf.clone())
            gradient = _pull(value, leaf)
        return _array(value), _array(gradient)

    def hessian(self, argument: Array) -> Callable[[Array], Any]:
        with _recording():
            leaf = _tensor(argument).requires_grad_()
            # The zero term gives a linear cost a second derivative.
            value = self._run(leaf.clone()) + 0 * leaf[0, 0] ** 2
            gradient = _pull(value, leaf, create_graph=True)

        def product(direction: Array) -> Any:
            with _recording():
                return _array(_pull(gradient, leaf, _tensor(direction)))

        return product

    def _run(self, *tensors: Any) -> Any:
        with _DoublePrecision() as mode:
            value = self.function(*tensors)
        mode.write_back()
        return value


class _DoublePrecision(torch.overrides.TorchFunctionMode):  # type: ignore[misc]
    """Widens what goes into each operation, and the constants that come out.

    The default dtype is shared by all threads, whereas a mode belongs to one. Nor would
    another default let a product take data in single precision.
    """

    def __init__(self) -> None:
        super().__init__()
        # One copy stands for a narrow tensor throughout, so that writes to it count.
        self._copies: dict[int, tuple[Any, Any, int]] = {}

    def __torch_function__(
        self, function: Any, types: Any, arguments: Any = (), keywords: Any = None
    ) -> Any:
        function = torch.Tensor.double if function in _CASTS else function
        arguments = self._widened(arguments)
        keywords = {key: self._widened(each) for key, each in (keywords or {}).items()}
        result = function(*arguments, **keywords)
        if not isinstance(result, torch.Tensor) or result.dtype not in _WIDER:
            return result
        # The default dtype came in, and has rounded the result. So it is made again.
        wide = _WIDER[result.dtype]
        if not any(isinstance(each, torch.Tensor) for each in arguments):
            return function(*arguments, **{**keywords, "dtype": wide})
        arguments = [  # These are integers, as in torch.arange(n) / 3.
            each.to(wide) if isinstance(each, torch.Tensor) else each
            for each in arguments
        ]
        if function is torch.where:
            arguments[0] = arguments[0].bool()
            arguments[1] = torch.as_tensor(arguments[1], dtype=wide)
        return function(*arguments, **keywords).to(wide)

    def _widened(self, value: Any) -> Any:
        if isinstance(value, torch.Tensor):
            if value.dtype not in _WIDER:
                return value
            if id(value) not in self._copies:
                copy = value.to(_WIDER[value.dtype])
                self._copies[id(value)] = value, copy, copy._version
            return self._copies[id(value)][1]
        if type(value) in (tuple, list):
            return type(value)(map(self._widened, value))
        if isinstance(value, (type, str)) and value in _SINGLE_TYPES:
            return torch.DoubleTensor
        return _WIDER.get(value, value) if isinstance(value, torch.dtype) else value

    def write_back(self) -> None:
        """Pass on to the user's tensors what was written to their copies."""
        for original, copy, version in self._copies.values():
            if copy._version != version:
                original.detach().copy_(copy.detach())


@contextmanager
def _recording() -> Iterator[None]:
    """Record derivatives on this thread, even if the caller has turned that off."""
    try:
        with torch.inference_mode(False), torch.enable_grad():
            yield
    except torch.linalg.LinAlgError as error:
        raise np.linalg.LinAlgError(str(error)) from error


def _pull(value: Any, leaf: Any, weights: Any = None, **options: bool) -> Any:
    """Return the gradient of ``sum(weights * value)``, and leave every ``grad`` be."""
    if not getattr(value, "requires_grad", False):
        raise UntracedError
    weights = torch.ones_like(value) if weights is None else weights
    # The graph may be needed again, and part of it may be the caller's.
    (gradient,) = torch.autograd.grad(
        value, leaf, weights, retain_graph=True, allow_unused=True, **options
    )
    if gradient is None:
        raise UntracedError
    return gradient


def _tensor(array: Array) -> Any:
    return torch.from_numpy(np.array(array, order="C"))


def _array(tensor: Any) -> Any:
    return tensor.detach().to_dense().numpy(force=True)


FUNCTION = TorchFunction
