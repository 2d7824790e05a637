"""From the argument ``target`` to a dense or matrix-free target."""

from dataclasses import dataclass
from typing import Any, Generic

from ... import thresholds
from ...linalg.arrays import Array
from ...pickling import public
from ...problem.targets.base import DenseTarget, Target
from ...problem.targets.gram import GramTarget
from ..types import MatrixLike, MatrixT
from ..warning import warn
from .labels import Labels, is_sparse
from .matrices import check_missing, may_be_covariance, read_dense, read_sparse


@public
@dataclass(frozen=True)
class SampleCorrelation(Generic[MatrixT]):
    """What `correlation_of` returns: a target for `nearest_correlation`."""

    target: GramTarget
    labels: Labels

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix that this stands for."""
        return self.target.n, self.target.n

    def __repr__(self) -> str:
        return f"<correlations of {self.target.n} variables>"

    def __getstate__(self) -> dict[str, Any]:
        return {"scores": self.target.scores, "labels": self.labels.state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Format 1 holds the target as an object.
        scores = state["scores"] if "scores" in state else state["target"].scores
        labels = Labels.restore(state["labels"])
        vars(self).update(target=GramTarget(scores), labels=labels)


TargetLike = MatrixLike | SampleCorrelation[object]


def read_target(target: object, missing: str) -> tuple[Target, Labels]:
    """Check a dense, sparse or Gram target."""
    check_missing(missing)
    checked: Target
    if isinstance(target, SampleCorrelation):
        checked, labels = target.target, target.labels
    elif is_sparse(target):
        checked, labels = read_sparse(target), Labels()
    else:
        matrix, labels = read_dense(target, missing=missing)
        return DenseTarget(matrix), labels
    return checked.dense() if checked.n <= thresholds.ALWAYS_DENSE else checked, labels


def warn_of_diagonal(target: Target, labels: Labels, outcome: str, advice: str) -> None:
    """Warn of a diagonal that is not 1, with ``advice`` if it may hold variances."""
    diagonal = target.diagonal()
    worst = int(abs(diagonal - 1).argmax())
    if abs(diagonal[worst] - 1) > 1e-6:
        advice *= may_be_covariance(diagonal, target.rows)
        warn(
            f"the diagonal of target is not 1: {labels.cell(worst, worst)} is "
            f"{diagonal[worst]:.6g}. It is {outcome}{advice}",
            UserWarning,
        )


def read_whole(target: object) -> tuple[Array, Labels]:
    """Return any target as a new array, with NaN in its gaps, and its labels."""
    if isinstance(target, SampleCorrelation):
        return read_dense(target.target.dense().matrix)[0], target.labels
    return read_dense(target, missing="ignore")
