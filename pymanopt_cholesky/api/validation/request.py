"""A user's problem, checked once."""

from dataclasses import dataclass, replace

import numpy as np

from ...checks import as_count, as_number
from ...linalg.arrays import Array
from ...problem.constraints.base import UNCONSTRAINED, Constraints
from ...problem.problem import Problem, standard_form
from ...problem.targets.base import Target
from ..settings import Settings
from .constraints import read_constraints
from .labels import Labels
from .targets import SampleCorrelation, read_target, warn_of_diagonal
from .weights import read_norm


@dataclass(frozen=True)
class Request:
    """A checked problem. It shares no array with the caller.

    Attributes:
        problem: The problem as the solvers see it.
        target: The target as given, with a guess in place of each unknown entry.
        labels: The names of the variables.
        unknown: The mask of missing entries, if there are any.
        constraints: The limits on the entries as given.
        floor: The least eigenvalue allowed.
        constants: How many variables were left out because they have no variance.
        erased: How many of their covariances were not 0 in the target.
        max_condition: The greatest condition number allowed, if that is limited.
    """

    problem: Problem
    target: Target
    labels: Labels
    unknown: Array | None
    constraints: Constraints
    floor: float
    constants: int = 0
    erased: int = 0
    max_condition: float | None = None

    def at_rank(self, rank: int | None) -> "Request":
        """Check a limit on the rank, and return the request under it."""
        limit = None if rank is None else as_count(rank, "rank")
        if self.problem.condition and limit is not None and limit < self.problem.n:
            raise ValueError(
                "max_condition cannot be combined with a rank limit: a matrix of low "
                "rank is singular"
            )
        problem = self.problem.at_rank(limit)
        return self if problem is self.problem else replace(self, problem=problem)


def read_request(target: object, settings: Settings) -> Request:
    """Check everything that defines the problem, except for the rank."""
    floor, unknown = read_floor(settings.min_eigenvalue), None
    checked, labels = read_target(target, settings.missing)
    constraints: Constraints = UNCONSTRAINED
    if (condition := read_condition(settings.max_condition)) is not None:
        checked = checked.dense()
    if settings.is_constrained:
        checked = checked.dense()
        constraints = read_constraints(checked.matrix, labels, settings, floor)
    advice = "; for a covariance matrix, use nearest_covariance"
    warn_of_diagonal(checked, labels, "solved as posed", advice)
    if settings.missing == "ignore" and checked.is_dense:
        unknown = _guess_unknown(checked.dense().matrix)
    norm, scale = read_norm(
        settings.weights, settings.metric, labels, checked.n, unknown
    )

    problem = standard_form(checked, norm, scale, constraints, floor, condition)
    if isinstance(target, SampleCorrelation):
        problem = replace(problem, is_rounded=True)
    problem = with_choices(problem, unknown)
    return Request(
        problem, checked, labels, unknown, constraints, floor, max_condition=condition
    )


def with_choices(problem: Problem, unknown: Array | None) -> Problem:
    """Mark the entries without weight, both missing and known."""
    if problem.norm.is_product:
        return problem
    loose = problem.norm.entry_weights() == 0
    loose &= np.logical_not(
        problem.constraints.entrywise.fixed() | (unknown is not None and unknown)
    )
    np.fill_diagonal(loose, False)
    return replace(problem, unweighted=loose if loose.any() else None, gaps=unknown)


def read_floor(value: object) -> float:
    """Check the argument ``min_eigenvalue``."""
    floor = as_number(value, "min_eigenvalue")
    if not 0 <= floor < 1:
        raise ValueError(f"min_eigenvalue must lie in [0, 1), found {floor:g}")
    return floor


def read_condition(value: object) -> float | None:
    """Check the argument ``max_condition``; infinity is no limit."""
    ratio = np.inf if value is None else as_number(value, "max_condition")
    if ratio < 1:
        raise ValueError(f"max_condition must be at least 1, found {ratio:g}")
    return ratio if ratio < np.inf else None


def _guess_unknown(matrix: Array) -> Array | None:
    """Put the mean correlation in place of each NaN, and return their mask."""
    unknown: Array = np.isnan(matrix)
    if not unknown.any():
        return None
    np.putmask(matrix, unknown, 0.0)
    known = matrix.size - len(matrix) - np.count_nonzero(unknown)
    mean = (matrix.sum() - matrix.trace()) / max(known, 1)
    np.putmask(matrix, unknown, np.clip(mean, -1, 1))
    return unknown
