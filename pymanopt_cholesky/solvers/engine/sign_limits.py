"""Linear limits at rank 1, where each is a quadratic form in the signs."""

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

    def missed(self, signs: Array) -> float:
        """Return that for one column of signs."""
        if not self:
            return 0.0
        values = [
            each.times(signs[:, None])[:, 0] @ signs[each.variables]
            for each in self._forms.each
        ]
        return float(sum(self._excess(k, np.array(x)) for k, x in enumerate(values)))

    def after_each_flip(self, signs: Array) -> Array:
        """Return it with each set flipped in turn."""
        total, parts = np.zeros(self._sets.shape[0]), self._sets.multiply(signs).tocsc()
        for k, form in enumerate(self._forms.each):
            pull, own = form.times(signs[:, None])[:, 0], parts[:, form.variables]
            within = own.multiply(own @ form.counted).sum(axis=1)
            value = pull @ signs[form.variables]
            total += self._excess(k, value - 4 * (own @ pull - within))
        return total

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
            terms = form.counted * np.outer(signs, signs)
            values = np.bincount((own[:, None] ^ own).ravel(), terms.ravel(), 2**count)
            for bit in range(count):
                low, high = values.reshape(-1, 2, 2**bit).swapaxes(0, 1)
                low[:], high[:] = low + high, low - high
            total += self._excess(k, values)
        return total

    def _excess(self, limit: int, values: Array) -> Array:
        form, slack = self._forms.each[limit], MET + self._forms.rounding[limit]
        outside = np.maximum(form.lowest - values, values - form.highest)
        return np.where(outside > slack, outside, 0.0)
