"""pymanopt's own optimizers on `custom_cost`, beside the same ones on ``Oblique``."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from statistics import geometric_mean
from typing import Any, NamedTuple

import autograd.numpy as anp
import numpy as np

import pymanopt_cholesky as pc
from pymanopt_cholesky.imports import load
from pymanopt_cholesky.linalg.arrays import Array, row_dots, unit_rows

from .. import costs
from .common import print_table, ratio, reference, verdict

_COSTS = (costs.gaussian, costs.student, costs.robust, costs.relative)
# A run has arrived when its gradient on the spheres is this share of the start's. The
# triangle of zeros would hide part of that, so no run goes by its own manifold's norm.
_ACCURACY = {"TrustRegions": 1e-7, "ConjugateGradient": 1e-5}
_MOST = 3000


class _StopError(Exception):
    """A run has arrived, or has made all the calls that it may."""


class _End(NamedTuple):
    """The calls that a run made, which count as `_MOST` if it failed, and its cost."""

    calls: int
    cost: float

    def __str__(self) -> str:
        return "failed" if self.calls == _MOST else str(self.calls)


def _count(optimizer: str, own: costs.OwnCost, problem: Any, start: Array) -> _End:
    """Count Hessian products, or for conjugate gradients the gradients."""
    pymanopt, calls, end = load("pymanopt"), [0], []
    is_oblique = isinstance(problem.manifold, pymanopt.manifolds.Oblique)

    def size(point: Array) -> float:
        factor = point.T if is_oblique else point
        pulls = own.gradient(factor @ factor.T) @ factor
        return float(np.linalg.norm(pulls - row_dots(pulls, factor) * factor))

    def gradient(point: Array) -> Array:
        calls[0] += optimizer != "TrustRegions"
        if size(point) <= enough or calls[0] >= _MOST:
            end.append(_End(min(calls[0], _MOST), problem.cost(point)))
            raise _StopError
        return problem.riemannian_gradient(point)

    def hessian(point: Array, vector: Array) -> Array:
        calls[0] += 1
        return problem.riemannian_hessian(point, vector)

    enough = _ACCURACY[optimizer] * size(start)
    function = pymanopt.function.numpy(problem.manifold)
    watched = pymanopt.Problem(
        problem.manifold,
        function(lambda point: problem.cost(point)),
        riemannian_gradient=function(gradient),
        riemannian_hessian=function(hessian),
        preconditioner=problem.preconditioner,
    )
    solver = getattr(pymanopt.optimizers, optimizer)(
        verbosity=0, max_iterations=_MOST, min_gradient_norm=0
    )
    with suppress(_StopError), np.errstate(all="ignore"):
        end.append(_End(_MOST, solver.run(watched, initial_point=start).cost))
    return end[0]


def _on_oblique(cost: Callable[[Array], float], n: int, rank: int) -> Any:
    pymanopt = load("pymanopt")
    manifold = pymanopt.manifolds.Oblique(rank, n)

    @pymanopt.function.autograd(manifold)
    def of_columns(point: Array) -> float:
        try:
            return cost(point.T @ point)
        except np.linalg.LinAlgError:
            return np.inf

    return pymanopt.Problem(manifold, of_columns)


def _ends(optimizer: str, own: costs.OwnCost, start: Array) -> list[_End]:
    """Run on ``Oblique``, and on our manifold in the pivoted and the natural order."""
    ends = [_count(optimizer, own, _on_oblique(own.cost, *start.shape), start.T)]
    for order in (pc.pivot_order(start), None):
        manifold = pc.CholeskyManifold(*start.shape, order)
        problem = pc.custom_cost(manifold, own.cost).problem()
        ends.append(_count(optimizer, own, problem, manifold.from_factor(start)))
    return ends


def _cases(quick: bool) -> Iterator[tuple[str, str, costs.OwnCost, Array]]:
    """Yield a name, a kind of start, a cost and the start."""
    index, rng = np.arange(60), np.random.default_rng(0)
    bases = {"rates": 0.2 + 0.8 * np.exp(-0.06 * np.abs(index[:, None] - index))}
    if not quick and (stocks := reference("sp452")) is not None:
        bases["sp452"] = stocks
    for make in _COSTS[:1] if quick else _COSTS:
        for name, base in bases.items():
            for n in (6,) if quick else (20, 60):
                own = make(base[:n, :n], 0)
                noise = rng.normal(size=(n, own.rank))
                # At full rank, a random start is near the identity.
                rows = noise if own.rank < n else np.eye(n) + 0.1 * noise / n**0.5
                title = f"{make.__name__}, {name}, n = {n}"
                yield title, "PCA", own, pc.pca_start(base[:n, :n], own.rank)
                yield title, "random", own, unit_rows(rows)


def _max_cut(n: int) -> tuple[str, str, costs.OwnCost, Array]:
    """Return a random graph's cut, at a rank that is enough for any such problem."""
    rng, rank = np.random.default_rng(0), int((2 * n) ** 0.5) + 1
    edges = np.triu(rng.random((n, n)) < 6 / n, 1) * 1.0
    edges += edges.T
    own = costs.OwnCost(lambda x: anp.sum(edges * x), lambda x: edges, rank)
    return f"max-cut, n = {n}", "random", own, unit_rows(rng.normal(size=(n, rank)))


def _race(optimizer: str, quick: bool) -> dict[tuple[str, str], list[float]]:
    rows, ratios = [], defaultdict(list)
    for title, kind, own, start in [*_cases(quick), _max_cut(6 if quick else 100)]:
        theirs, *ours = _ends(optimizer, own, start)
        rows.append([title, kind, theirs])
        for order, end in zip(("pivoted", "natural"), ours, strict=True):
            excess = (end.cost - theirs.cost) / abs(theirs.cost)
            note = f", cost {excess:+.0e}" if abs(excess) > 1e-6 else ""
            rows[-1] += [f"{end}{note}", ratio(theirs.calls / end.calls)]
            if not title.startswith("max-cut"):
                ratios[order, kind].append(theirs.calls / end.calls)
    header = ["Cost", "Start", "Oblique", "Pivoted", "Ratio", "Natural order", "Ratio"]
    print_table(header, rows)
    print(f"A run that failed counts as {_MOST}. The means leave out max-cut.\n")
    return ratios


def race_trust_regions(quick: bool) -> None:
    """Count the Hessian products of `TrustRegions` on a user's cost."""
    for (order, kind), ratios in _race("TrustRegions", quick).items():
        mean = geometric_mean(ratios)
        verdict(
            f"Half the products, {order} order, {kind} start", ratio(mean), mean >= 2
        )


def race_conjugate_gradient(quick: bool) -> None:
    """Count the gradients of `ConjugateGradient` on a user's cost."""
    for (order, kind), ratios in _race("ConjugateGradient", quick).items():
        print(f"- {order} order, {kind} start: {ratio(geometric_mean(ratios))}.")
