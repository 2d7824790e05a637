"""Variables that take no part in the rounding: those without variance, and copies.

Two variables that are held at a correlation of 1 or -1 must keep equal rows. Rounded as
one, they do, and the rest can be definite.
"""

from dataclasses import replace

import numpy as np

from ...linalg.arrays import Array
from ...problem.constraints.bounds import Bounds
from ...problem.constraints.linear import LinearLimits
from ...problem.constraints.ties import Ties
from ...problem.norms.weights import EntryNorm
from ...problem.problem import Problem
from ...problem.targets.base import DenseTarget


class Copies:
    """Each variable as 1, -1 or 0 times one of those that are kept.

    Attributes:
        kept: The variables that are kept.
        problem: The problem for those alone.
    """

    def __init__(self, problem: Problem, answer: Array, units: Array) -> None:
        variances, (lower, upper) = answer.diagonal(), problem.constraints.intervals()
        is_copy = np.maximum(lower, np.negative(upper)) >= (1 - 1e-14) * variances
        is_copy = (
            is_copy & (variances[:, None] == variances) & (units[:, None] == units)
        )
        sources = (is_copy | np.eye(problem.n, dtype=bool)).argmax(axis=1)
        sources = np.where(sources[sources] == sources, sources, np.arange(problem.n))
        signs = np.sign(answer[np.arange(problem.n), sources]) * (variances > 0)
        self.kept = np.unique(sources[signs != 0])
        self._places = self.kept.searchsorted(sources).clip(max=len(self.kept) - 1)
        self._signs = np.outer(signs, signs)
        self.problem = (
            problem if len(self.kept) in (0, problem.n) else self._merged(problem)
        )
        if (forms := problem.constraints.forms) and self.kept.size:
            # No variance moves here, so the limits take those in as constants.
            mixing = signs[:, None] * (sources[:, None] == self.kept)
            forms = forms.merged(mixing, variances[self.kept])
            limits = LinearLimits.within(forms, self.problem.constraints.entrywise)
            self.problem = replace(self.problem, constraints=limits)

    def _merged(self, problem: Problem) -> Problem:
        """Give each entry that is kept the weights and the bounds of all its copies."""
        signs, cells = self._signs, np.ix_(self._places, self._places)
        weights, pulls = np.zeros((2, len(self.kept), len(self.kept)))
        own = problem.norm.rough_weights()
        np.add.at(weights, cells, own * signs**2)
        np.add.at(pulls, cells, own * signs * problem.target.dense().matrix)
        lower, upper = (
            np.broadcast_to(x, signs.shape) for x in problem.constraints.intervals()
        )
        ends = np.full((2, *weights.shape), -np.inf)
        for end, same, opposite in zip(
            ends, (lower, -upper), (-upper, lower), strict=True
        ):
            np.maximum.at(
                end, cells, np.select([signs > 0, signs < 0], [same, opposite], -np.inf)
            )
            np.fill_diagonal(end, -np.inf)
        bounds = Bounds(ends[0], -ends[1])
        groups = np.broadcast_to(problem.constraints.ties(), signs.shape)
        groups = groups[np.ix_(self.kept, self.kept)] * ~bounds.fixed()
        return replace(
            problem,
            target=DenseTarget(pulls / weights),
            norm=EntryNorm(weights),
            constraints=Ties.within(groups, bounds),
        )

    def spread(self, matrix: Array) -> Array:
        """Return the matrix of all the variables, from that of the ones kept."""
        return np.asarray(
            self._signs * matrix[np.ix_(self._places, self._places)] + 0.0
        )
