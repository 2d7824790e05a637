"""Solve one problem from one start in several geometries, and print Markdown tables.

Every geometry gets pymanopt's trust regions with their default settings, and all but
Stiefel the same derivative code, so that only the geometry differs.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pymanopt
import scipy.linalg
from pymanopt.manifolds import Elliptope, Oblique, Stiefel
from pymanopt.optimizers import TrustRegions
from threadpoolctl import threadpool_limits

from pymanopt_cholesky import (
    CholeskyManifold,
    Newton,
    pca_start,
    pivot_order,
    weighted_distance,
)
from pymanopt_cholesky.linalg.arrays import Array, unit_rows

_PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "spectra.png"
_GRADIENT_NORM = 1e-6
_MAX_ITERATIONS = 200
# Eigenvalues below this share of the largest cannot be told from zero.
_ZERO = 1e-13

Operator = Callable[[Array], Array]
# Takes a point; returns the cost, the Euclidean gradient and the Euclidean Hessian.
Expansion = Callable[[Array], tuple[float, Array, Operator]]


@dataclass
class Geometry:
    """A manifold with a cost, a start and a solution, and the way back to a factor."""

    name: str
    manifold: Any
    expand: Expansion
    start: Array
    solution: Array
    factor_of: Operator = np.asarray
    preconditioner: Callable[[Array, Array], Array] | None = None
    products: int = 0

    def problem(self) -> pymanopt.Problem:
        """Return a problem that expands each point once and counts Hessian products."""
        manifold, cache = self.manifold, []

        def at(point: Array) -> tuple[float, Array, Operator]:
            for known, expansion in cache:
                if known is point:
                    return expansion
            # Two entries, so that a rejected trial does not evict the iterate.
            cache[:] = [*cache[-1:], (point, self.expand(point))]
            return cache[-1][1]

        def gradient(point: Array) -> Array:
            return manifold.euclidean_to_riemannian_gradient(point, at(point)[1])

        def hessian(point: Array, vector: Array) -> Array:
            self.products += 1
            _, slopes, curvature = at(point)
            return manifold.euclidean_to_riemannian_hessian(
                point, slopes, curvature(vector), vector
            )

        function = pymanopt.function.numpy(manifold)
        return pymanopt.Problem(
            manifold,
            function(lambda point: at(point)[0]),
            riemannian_gradient=function(gradient),
            riemannian_hessian=function(hessian),
            preconditioner=self.preconditioner,
        )


def geometries(target: Array, rank: int) -> list[Geometry]:
    """Pose the problem in each geometry, from the rescaled PCA start."""
    n, start = len(target), pca_start(target, rank)

    def by_rows(y: Array) -> tuple[float, Array, Operator]:
        residual, gram = y @ y.T - target, y.T @ y
        return (
            np.vdot(residual, residual) / 4,
            residual @ y,
            lambda v: residual @ v + v @ gram + y @ (v.T @ y),
        )

    def by_columns(point: Array) -> tuple[float, Array, Operator]:
        cost, gradient, hessian = by_rows(point.T)
        return cost, gradient.T, lambda vector: hessian(vector.T).T

    def by_basis(q: Array) -> tuple[float, Array, Operator]:
        # The best matrix with range Q is Q (Q'CQ) Q'. Its diagonal is not constrained.
        image = target @ q
        core = q.T @ image
        return (
            (np.vdot(target, target) - np.vdot(core, core)) / 4,
            -image @ core,
            lambda v: -target @ v @ core - image @ (v.T @ image + image.T @ v),
        )

    def factor_of_basis(q: Array) -> Array:
        return q @ np.linalg.cholesky(q.T @ target @ q)

    plain = CholeskyManifold(n, rank)
    pivoted = CholeskyManifold(n, rank, order=pivot_order(start))
    fast = weighted_distance(pivoted, target).problem()
    # Spectra are taken at the solution even where trust regions do not reach it.
    polish = Newton(verbosity=0, min_gradient_norm=1e-13, max_iterations=50)
    solution = polish.run(fast, initial_point=pivoted.from_factor(start)).point
    ends = start, solution
    bases = np.linalg.qr(start)[0], np.linalg.eigh(target)[1][:, -rank:]
    return [
        Geometry(
            "Cholesky, as published", plain, by_rows, *map(plain.from_factor, ends)
        ),
        Geometry(
            "Cholesky, pivoted", pivoted, by_rows, *map(pivoted.from_factor, ends)
        ),
        Geometry(
            "Cholesky, pivoted, preconditioned",
            pivoted,
            by_rows,
            *map(pivoted.from_factor, ends),
            preconditioner=fast.preconditioner,
        ),
        Geometry(
            "Oblique", Oblique(rank, n), by_columns, start.T, solution.T, np.transpose
        ),
        Geometry("Elliptope", Elliptope(n, rank), by_rows, *ends),
        Geometry("Stiefel", Stiefel(n, rank), by_basis, *bases, factor_of_basis),
    ]


def solve(geometry: Geometry) -> Any:
    """Run trust regions, and leave the count of Hessian products in the geometry."""
    geometry.products = 0
    optimizer = TrustRegions(
        verbosity=0, min_gradient_norm=_GRADIENT_NORM, max_iterations=_MAX_ITERATIONS
    )
    return optimizer.run(geometry.problem(), initial_point=geometry.start)


def spectrum(geometry: Geometry) -> Array:
    """Return the eigenvalues of the (preconditioned) Hessian at the solution."""
    problem, point = geometry.problem(), geometry.solution

    def matrix_of(operator: Callable[[Array, Array], Array], basis: Array) -> Array:
        images = [operator(point, v.reshape(point.shape)).ravel() for v in basis.T]
        return basis.T @ np.transpose(images)

    # The tangent vectors are those that the projection leaves alone. Its range would
    # not do, because Elliptope's projection is not idempotent.
    identity = np.eye(point.size)
    projection = matrix_of(geometry.manifold.projection, identity)
    basis = scipy.linalg.null_space(projection - identity, rcond=1e-9)
    root = np.linalg.cholesky(matrix_of(problem.preconditioner, basis))
    return np.linalg.eigvalsh(
        root.T @ matrix_of(problem.riemannian_hessian, basis) @ root
    )


def standard_target(n: int) -> Array:
    """Return the literature's usual test, ``0.5 + 0.5 exp(-0.05 |i - j|)``."""
    return scipy.linalg.toeplitz(0.5 + 0.5 * np.exp(-0.05 * np.arange(n)))


def _draw(spectra: dict[str, Array], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3), layout="constrained")
    axes = figure.subplots()
    for name, values in spectra.items():
        shares = values[values > _ZERO * values[-1]] / values[-1]
        axes.semilogx(shares, [name] * len(shares), "|", markersize=14)
    axes.invert_yaxis()
    axes.margins(y=0.12)
    axes.set_xlabel("nonzero eigenvalues of the Hessian, over the largest")
    figure.savefig(path, dpi=90)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.geometries", description=__doc__
    )
    parser.add_argument("--quick", action="store_true", help="n = 30 at rank 3")
    parser.add_argument("--n", type=int, default=100)
    parser.add_argument("--rank", type=int, default=5)
    parser.add_argument(
        "--picture",
        nargs="?",
        type=Path,
        const=_PICTURE,
        help="draw the spectra, by default in docs/images/spectra.png",
    )
    options = parser.parse_args(arguments)
    n, rank = (30, 3) if options.quick else (options.n, options.rank)
    target = standard_target(n)

    shapes = [
        "| Geometry | Dimension | Zero eigenvalues | Least other | Largest | Ratio "
        "| Distance | After rescaling |\n|---|" + "--:|" * 7
    ]
    runs = [
        "| Geometry | Iterations | Hessian products | Final gradient | Time (ms) |\n"
        "|---|" + "--:|" * 4
    ]
    spectra = {}
    with threadpool_limits(1):
        for geometry in geometries(target, rank):
            results = [solve(geometry) for _ in range(1 if options.quick else 5)]
            result = min(results, key=lambda result: result.time)
            runs.append(
                f"| {geometry.name} | {result.iterations} | {geometry.products} "
                f"| {result.gradient_norm:.0e} | {1000 * result.time:.1f} |"
            )
            values = spectra[geometry.name] = spectrum(geometry)
            nonzero = values[np.abs(values) > _ZERO * values[-1]]
            factor = geometry.factor_of(result.point)
            raw, rescaled = (
                np.linalg.norm(y @ y.T - target) for y in (factor, unit_rows(factor))
            )
            shapes.append(
                f"| {geometry.name} | {geometry.manifold.dim} "
                f"| {len(values) - len(nonzero)} | {nonzero[0]:.3g} | {values[-1]:.3g} "
                f"| {values[-1] / nonzero[0]:.3g} | {raw:.6f} | {rescaled:.6f} |"
            )
    print(f"n = {n}, rank {rank}", "", *shapes, "", *runs, sep="\n")
    if options.picture:
        _draw(spectra, options.picture)


if __name__ == "__main__":
    main()
