"""The user's choices about how to solve, as opposed to what to solve."""

from dataclasses import dataclass, replace

from ..linalg.arrays import Array
from .methods import Method


@dataclass(frozen=True)
class Options:
    """How to solve.

    Attributes:
        method: As the user named it.
        hops: Trials of the search; 0 for none, ``None`` for the default effort.
        initial: A factor with unit rows to start from.
        seed: Seeds every random choice.
    """

    method: Method = "auto"
    hops: int | None = None
    initial: Array | None = None
    seed: int = 0

    @property
    def on_manifold(self) -> bool:
        """Whether an optimizer was named, which then runs whatever the rank."""
        return self.method not in ("auto", "dual-newton")

    def restricted(self, block: Array) -> "Options":
        """Return the options for some of the variables."""
        initial = self.initial
        return self if initial is None else replace(self, initial=initial[block])
