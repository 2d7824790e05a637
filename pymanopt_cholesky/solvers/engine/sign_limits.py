"""Linear limits at rank 1, where each is a quadratic form in the signs."""

from functools import cached_property
from typing import Any

import numpy as np

from ...linalg.arrays import Array
from ...problem.constraints.base import MET
from ...problem.constraints.forms import Forms


class SignLimits:
    """How far the limits are missed in all, as sets of signs are flipped.

    Args:
        forms: The limits.
        sets: A sparse row for each set.
    """

    def __init__(self, forms: Forms, sets: Any) -> None:
        self._forms, self._sets = forms, sets

    def __bool__(self) -> bool:
        return bool(self._forms)

    @cached_property
    def _blocks(self) -> list[Array]:
        return [form.counted for form in self._forms.each]

    def _pulls(self, signs: Array) -> Array:
        """Return ``signs * (A @ signs)`` for each limit, whose sum is its value."""
        pulls = np.zeros((len(self._forms), len(signs)))
        for pull, form, block in zip(
            pulls, self._forms.each, self._blocks, strict=True
        ):
            pull[form.index] = block @ signs[form.index]
        return np.asarray(pulls * signs)

    def missed(self, signs: Array) -> float:
        """Return that for one column of signs."""
        return (
            float(self._excess(self._pulls(signs).sum(axis=1)).sum()) if self else 0.0
        )

    def changes(self, signs: Array) -> tuple[float, Array]:
        """Return that too, and how flipping each set changes it."""
        pulls, sets = self._pulls(signs), self._sets
        values, lost = pulls.sum(axis=1), sets @ pulls.T
        # The entries within a set keep their signs.
        if sets.nnz > sets.shape[0]:
            parts = sets.multiply(signs).tocsc()
            for k, form in enumerate(self._forms.each):
                own = parts[:, form.variables]
                lost[:, k] -= own.multiply(own @ self._blocks[k]).sum(axis=1)
        missed = float(self._excess(values).sum())
        return missed, self._excess(values - 4 * lost).sum(axis=1) - missed

    def table(self, base: Array) -> Array:
        """Return it for every choice of sets that leaves out the last one.

        An entry changes sign with the parity of the flipped sets that hold just one of
        its variables. So the values are a Walsh-Hadamard transform.
        """
        count = self._sets.shape[0] - 1
        codes = (2.0 ** np.arange(count + 1) @ self._sets).astype(int) % 2**count
        total = np.zeros(2**count)
        for k, form in enumerate(self._forms.each):
            own, signs = codes[form.variables], base[form.variables]
            terms = self._blocks[k] * np.outer(signs, signs)
            values = np.bincount((own[:, None] ^ own).ravel(), terms.ravel(), 2**count)
            for bit in range(count):
                low, high = values.reshape(-1, 2, 2**bit).swapaxes(0, 1)
                low[:], high[:] = low + high, low - high
            total += self._excess(values, k)
        return total

    def _excess(self, values: Array, which: int | slice = slice(None)) -> Array:
        lowest, highest = (end[which] for end in self._forms.ends)
        outside = np.maximum(lowest - values, values - highest)
        return np.where(outside > MET + self._forms.rounding[which], outside, 0.0)
