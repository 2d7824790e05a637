"""The options of a call, with their defaults. `nearest_correlation` documents them."""

from dataclasses import dataclass

from ..problem.methods import Method
from ..problem.solution import Callback
from .types import Answer, LinearLike, MatrixLike, Missing


@dataclass(frozen=True)
class Settings:
    """Every option as the user gave it. Each is checked where it is first read."""

    weights: MatrixLike | None = None
    metric: MatrixLike | None = None
    fixed: MatrixLike | None = None
    lower: MatrixLike | None = None
    upper: MatrixLike | None = None
    tied: MatrixLike | None = None
    linear: LinearLike | None = None
    min_eigenvalue: float = 0.0
    max_condition: float | None = None
    missing: Missing = "raise"
    method: Method = "auto"
    search: bool = True
    hops: int | None = None
    initial: MatrixLike | Answer | None = None
    seed: int = 0
    max_time: float | None = None
    max_iterations: int | None = None
    callback: Callback | None = None

    @property
    def is_constrained(self) -> bool:
        """Whether any option limits the entries."""
        options = self.fixed, self.lower, self.upper, self.tied
        has_none = self.linear is None or (
            isinstance(self.linear, (list, tuple)) and not self.linear
        )
        return not has_none or any(each is not None for each in options)
