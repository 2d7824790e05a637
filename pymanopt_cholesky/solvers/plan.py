"""The user's choices about how to solve, as opposed to what to solve."""

from dataclasses import dataclass

from ..arrays import Array


@dataclass(frozen=True)
class Plan:
    """How to solve.

    Attributes:
        method: ``"auto"``, ``"dual-newton"``, or a key of `METHODS`.
        hops: Trials of the search; 0 for none, ``None`` for the default effort.
        initial: A factor with unit rows to start from.
        seed: Seeds every random choice.
    """

    method: str = "auto"
    hops: int | None = None
    initial: Array | None = None
    seed: int = 0

    @property
    def optimizer(self) -> str:
        """The method of a descent on the manifold."""
        return "auto" if self.method == "dual-newton" else self.method
