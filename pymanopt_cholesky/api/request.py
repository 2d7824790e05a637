"""A user's problem and settings, checked once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from ..arrays import Array
from ..checks import as_count, as_factor, as_number
from ..model.box import Box
from ..model.norms import ProductNorm
from ..model.posed import Posed, pose
from ..model.targets import DenseTarget, Target
from ..solvers.methods import METHODS
from ..solvers.monitor import Iteration, Monitor
from ..solvers.plan import Plan
from .inputs import check_missing, read_sparse, read_target
from .labels import Labels
from .limits import read_box
from .observations import SampleCorrelation
from .warning import warn
from .weights import read_norm

# Up to this size a target is formed anyway: that is quicker, and the proof is sharper.
_ALWAYS_FORMED = 200


@dataclass(frozen=True)
class Request:
    """A checked problem. It shares no array with the caller.

    Attributes:
        posed: The problem as the solvers see it.
        target: The target as given, with a guess in place of each unknown entry.
        labels: The names of the variables.
        unknown: The mask of missing entries, if there are any.
        box: The fixed entries and bounds as given.
        floor: The least eigenvalue allowed.
    """

    posed: Posed
    target: Target
    labels: Labels
    unknown: Array | None
    box: Box | None
    floor: float


def read_any_target(target: Any, missing: str = "raise") -> tuple[Target, Labels]:
    """Check a dense, sparse or unformed target."""
    check_missing(missing)
    checked: Target
    if isinstance(target, SampleCorrelation):
        checked, labels = target.target, target.labels
    elif scipy.sparse.issparse(target):
        checked, labels = read_sparse(target), Labels()
    else:
        matrix, labels = read_target(target, missing=missing)
        return DenseTarget(matrix), labels
    return checked.dense() if checked.n <= _ALWAYS_FORMED else checked, labels


def read_request(
    target: Any,
    *,
    weights: Any = None,
    metric: Any = None,
    fixed: Any = None,
    lower: Any = None,
    upper: Any = None,
    min_eigenvalue: float = 0.0,
    missing: str = "raise",
) -> Request:
    """Check everything that defines the problem, except for the rank."""
    floor = as_number(min_eigenvalue, "min_eigenvalue")
    if not 0 <= floor < 1:
        raise ValueError(f"min_eigenvalue must lie in [0, 1), found {floor:g}")
    checked, labels = read_any_target(target, missing)
    box = unknown = None
    if fixed is not None or lower is not None or upper is not None:
        checked = checked.dense()
        box = read_box(checked.matrix, labels, fixed, lower, upper, floor)
    if missing == "ignore" and isinstance(checked, DenseTarget):
        unknown = _guess_unknown(checked.matrix)
    norm, scale = read_norm(weights, metric, labels, checked.n, unknown)

    diagonal = checked.diagonal()
    worst = int(np.argmax(np.abs(diagonal - 1)))
    if abs(diagonal[worst] - 1) > 1e-6:
        warn(
            f"the diagonal of target is not 1: {labels.cell(worst, worst)} is "
            f"{diagonal[worst]:.6g}. It is solved as posed; for a covariance matrix, "
            "use nearest_covariance",
            UserWarning,
        )
    posed = pose(checked, norm, scale, box, floor)
    return Request(posed, checked, labels, unknown, box, floor)


def read_rank(rank: Any, n: int) -> int:
    """Return the limit on the rank, which is ``n`` if there is none."""
    return n if rank is None else min(as_count(rank, "rank"), n)


def read_plan(
    request: Request,
    rank: int,
    *,
    method: str = "auto",
    search: bool = True,
    hops: int | None = None,
    initial: Any = None,
    seed: int = 0,
) -> Plan:
    """Check the settings that say how to solve; ``initial`` is a factor or None."""
    posed = request.posed
    names = ["auto", *METHODS, "dual-newton"]
    if not isinstance(method, str) or method not in names:
        raise ValueError(f"method must be one of {', '.join(names)}; found {method!r}")
    if method == "dual-newton" and (
        rank < posed.n
        or posed.box is not None
        or not isinstance(posed.norm, ProductNorm)
    ):
        raise ValueError(
            'method "dual-newton" takes no rank limit, entry weights, missing entries, '
            'fixed entries or bounds; "auto" takes them all'
        )
    if not isinstance(search, (bool, np.bool_)):
        raise TypeError(
            f"search must be True or False, found {search!r}; hops sets its effort"
        )
    if hops is not None:
        hops = as_count(hops, "hops", 0)
        if hops and not search:
            raise ValueError("hops sets the effort of the search, but search is False")
    if initial is not None:
        initial = read_factor(initial, "initial", request.labels, posed.n)
    return Plan(method, hops if search else 0, initial, as_count(seed, "seed", 0))


def read_factor(value: Any, name: str, labels: Labels, n: int) -> Array:
    """Return a factor with unit rows, in the order of the target's labels."""
    factor = as_factor(labels.align(value, name, rows_only=True), name)
    if len(factor) != n:
        raise ValueError(
            f"{name} must have one row for each of the {n} variables, found shape "
            f"{factor.shape}"
        )
    return factor


def read_monitor(
    *,
    max_time: float | None = None,
    max_iterations: int | None = None,
    callback: Callable[[Iteration], object] | None = None,
) -> Monitor:
    """Check the settings that say when to stop, and start the clock."""
    if max_time is not None and as_number(max_time, "max_time") < 0:
        raise ValueError(f"max_time must not be negative, found {max_time}")
    if max_iterations is not None:
        as_count(max_iterations, "max_iterations")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, found {callback!r}")
    return Monitor(max_time, max_iterations, callback)


def _guess_unknown(matrix: Array) -> Array | None:
    """Put the mean correlation in place of each NaN, and return their mask."""
    unknown: Array = np.isnan(matrix)
    if not unknown.any():
        return None
    known = ~unknown
    np.fill_diagonal(known, False)
    matrix[unknown] = np.clip(matrix[known].mean(), -1, 1) if known.any() else 0.0
    return unknown


def split_options(options: dict[str, Any]) -> list[dict[str, Any]]:
    """Deal options to `read_request`, `read_plan` and `read_monitor`, in that order."""
    groups = [
        {name: options[name] for name in reader.__kwdefaults__ or () if name in options}
        for reader in (read_request, read_plan, read_monitor)
    ]
    for name in options:
        if not any(name in group for group in groups):
            raise TypeError(f"unexpected keyword argument {name!r}")
    return groups
