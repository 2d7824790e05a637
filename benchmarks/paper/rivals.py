"""The five methods that the paper compares itself with.

Each takes the target ``C``, the entry weights ``W`` (or ``None``), the rescaled PCA
start and a function ``report``, which it calls with every new factor. The factor's rows
need not have unit length. A method runs until it converges or ``report`` raises.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg
import scipy.optimize

from pymanopt_cholesky.linalg.arrays import Array

Report = Callable[[Array], None]
Method = Callable[[Array, Array | None, Array, Report], None]

# No entry moves by more than this in the last sweep of a fixed-point iteration.
_SETTLED = 1e-10


def cost_and_gradient(
    target: Array, weights: Array | None, factor: Array
) -> tuple[float, Array]:
    """Return ``sum(W * (Y Y' - C)**2) / 4`` and its gradient in ``Y``."""
    residual = factor @ factor.T - target
    weighted = residual if weights is None else weights * residual
    return float(np.vdot(weighted, residual)) / 4, weighted @ factor


def majorization(
    target: Array, weights: Array | None, start: Array, report: Report
) -> None:
    """Pietersz and Groenen: minimise a linear majorant of each row's cost in turn."""
    factor = np.array(start, order="C")
    off_diagonal = np.ones_like(target) if weights is None else weights.copy()
    np.fill_diagonal(off_diagonal, 0)
    pulls = off_diagonal * target
    while True:
        before = factor.copy()
        for row, row_weights, pull in zip(factor, off_diagonal, pulls, strict=True):
            gram = (factor.T * row_weights) @ factor
            # LAPACK directly: at this size NumPy's wrapper takes longer than the work.
            largest = scipy.linalg.lapack.dsyev(gram, compute_v=False)[0][-1]
            moved = largest * row - row @ gram + pull @ factor
            if length := np.sqrt(moved @ moved):
                row[:] = moved / length
        report(factor)
        if np.abs(factor - before).max() < _SETTLED:
            return


def parametrisation(
    target: Array, weights: Array | None, start: Array, report: Report
) -> None:
    """Rebonato: write each row in spherical coordinates, and minimise freely."""
    shape = len(start), start.shape[1] - 1
    _quasi_newton(
        lambda angles: cost_of_angles(target, weights, angles.reshape(shape)),
        angles_of(start).ravel(),
        report,
    )


def angles_of(factor: Array) -> Array:
    """Return the spherical coordinates of unit rows."""
    tails = np.sqrt(np.cumsum(factor[:, :0:-1] ** 2, axis=1))[:, ::-1]
    # The last angle goes all the way round, so it keeps the last entry's sign.
    tails[:, -1] = factor[:, -1]
    return np.arctan2(tails, factor[:, :-1])


def cost_of_angles(
    target: Array, weights: Array | None, angles: Array
) -> tuple[float, Array, Array]:
    """Return the cost, its flattened gradient in the angles, and the factor."""
    sines, cosines = np.sin(angles), np.cos(angles)
    radii = np.ones((len(angles), angles.shape[1] + 1))
    np.cumprod(sines, axis=1, out=radii[:, 1:])
    factor = radii.copy()
    factor[:, :-1] *= cosines
    cost, slopes = cost_and_gradient(target, weights, factor)
    # Applying the chain rule backwards takes O(n d), and never divides by a sine.
    gradient, tail = np.empty_like(angles), slopes[:, -1]
    for k in reversed(range(angles.shape[1])):
        gradient[:, k] = cosines[:, k] * tail - sines[:, k] * slopes[:, k]
        tail = cosines[:, k] * slopes[:, k] + sines[:, k] * tail
    return cost, (gradient * radii[:, :-1]).ravel(), factor


def alternating_projections(
    target: Array, weights: Array | None, start: Array, report: Report
) -> None:
    """Project in turn on the low-rank and the unit-diagonal matrices, uncorrected.

    It begins at the target, since it would never leave a feasible start. There is no
    cheap projection for entry weights, so they are ignored.
    """
    matrix = target
    while True:
        factor = _leading_factor(matrix, start.shape[1])
        report(factor)
        matrix = factor @ factor.T
        if np.abs(matrix.diagonal() - 1).max() < _SETTLED:
            return
        np.fill_diagonal(matrix, 1)


def lagrange_multipliers(
    target: Array, weights: Array | None, start: Array, report: Report
) -> None:
    """Zhang and Wu: shift the diagonal until the best low-rank fit has a unit one.

    Zero multipliers give the PCA start. Entry weights are ignored, as for projections.
    """

    def dual(multipliers: Array) -> tuple[float, Array, Array]:
        factor = _leading_factor(target + np.diag(multipliers), start.shape[1])
        squares = factor**2
        value = np.sum(squares.sum(axis=0) ** 2) / 2 - multipliers.sum()
        return value, squares.sum(axis=1) - 1, factor

    _quasi_newton(dual, np.zeros(len(target)), report)


def constrained_solver(
    target: Array, weights: Array | None, start: Array, report: Report
) -> None:
    """SciPy's SLSQP on the factor, with one equality for each row's length.

    Like the medium-scale ``fmincon``, it is dense sequential quadratic programming with
    a BFGS Hessian.
    """
    n = len(start)

    def objective(entries: Array) -> tuple[float, Array]:
        cost, gradient = cost_and_gradient(target, weights, entries.reshape(n, -1))
        return cost, gradient.ravel()

    def jacobian(entries: Array) -> Array:
        blocks = np.zeros((n, *start.shape))
        blocks[range(n), range(n)] = 2 * entries.reshape(n, -1)
        return blocks.reshape(n, -1)

    result = scipy.optimize.minimize(
        objective,
        start.ravel(),
        jac=True,
        method="SLSQP",
        constraints={
            "type": "eq",
            "fun": lambda entries: np.sum(entries.reshape(n, -1) ** 2, axis=1) - 1,
            "jac": jacobian,
        },
        callback=lambda entries: report(entries.reshape(n, -1)),
        options={"ftol": 1e-14, "maxiter": 10**6},
    )
    report(result.x.reshape(n, -1))


def _leading_factor(matrix: Array, rank: int) -> Array:
    n = len(matrix)
    values, vectors = scipy.linalg.eigh(
        matrix, subset_by_index=(n - rank, n - 1), check_finite=False
    )
    return vectors * np.sqrt(np.maximum(values, 0))


def _quasi_newton(
    evaluate: Callable[[Array], tuple[float, Array, Array]],
    start: Array,
    report: Report,
) -> None:
    """Run L-BFGS on a function that returns a value, a gradient and a factor."""

    def objective(variables: Array) -> tuple[float, Array]:
        value, gradient, factor = evaluate(variables)
        report(factor)
        return value, gradient

    scipy.optimize.minimize(
        objective,
        start,
        jac=True,
        method="L-BFGS-B",
        options={"ftol": 0, "gtol": 1e-9, "maxiter": 10**6, "maxfun": 10**6},
    )
