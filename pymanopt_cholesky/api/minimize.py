"""The minimum of any smooth function of a low-rank correlation matrix."""

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import autograd
import numpy as np
import pymanopt
from numpy.typing import ArrayLike

from ..arrays import Array, correlation_from, inner, unit_rows
from ..checks import as_count, as_factor, as_number, as_real
from ..manifold import CholeskyManifold, pivot_order
from ..objectives.base import Expansion, Operator, Precision
from ..objectives.chart import Charted
from ..solvers.methods import METHODS
from ..spheres import Spheres
from .warning import ConvergenceWarning, warn

# A leg is one run of an optimizer; each pivots, and measures the cost's scale, anew.
_MAX_LEGS = 100
_LEG_LENGTHS = {"trust-regions": 20, "newton": 20, "levenberg-marquardt": 20}
_FIRST_ORDER_LEG_LENGTH = 300
_MAX_IDLE_LEGS = 3
# The least diagonal entry of the leading block for which the Cholesky manifold is used.
_INDEPENDENT = 1e-3
_LANCZOS_STEPS = 30
_MAX_ENUMERATED = 12


@dataclass(frozen=True, eq=False)
class Minimum:
    """The outcome of `minimize`.

    Attributes:
        factor: Shape ``(n, min(rank, n))``, with unit rows.
        cost: The cost of `matrix`.
        converged: Whether this is a local minimum, to the tolerance asked.
        message: Why the search ended.
    """

    factor: Array = field(repr=False)
    cost: float
    converged: bool
    message: str

    @cached_property
    def matrix(self) -> Array:
        """The correlation matrix ``factor @ factor.T``."""
        return correlation_from(self.factor)


def minimize(
    cost: Callable[[Array], Any],
    n: int,
    rank: int,
    *,
    gradient: Callable[[Array], ArrayLike] | None = None,
    hessian: Callable[[Array, Array], ArrayLike] | None = None,
    initial: "ArrayLike | Minimum | None" = None,
    method: str = "auto",
    tolerance: float = 1e-10,
    seed: int = 0,
    max_time: float | None = None,
) -> Minimum:
    """Find a local minimum of ``cost(X)`` over correlation matrices of limited rank.

    The minimum need not be global: if the cost may have several, try several seeds.
    At rank 1 the matrices are isolated. Up to ``n = 12`` all are tried; beyond that,
    signs are flipped one at a time until no flip helps.

    Args:
        cost: Takes an ``(n, n)`` correlation matrix and returns a number. Unless
            ``gradient`` is given, write it with ``autograd.numpy``. It may be infinite
            or NaN where it is undefined, except at the start.
        n: Number of variables.
        rank: The largest rank allowed; above ``n`` it means ``n``.
        gradient: Takes ``X`` and returns the ``(n, n)`` partial derivatives of the
            cost. They need not be symmetric, and their diagonal is ignored.
        hessian: Takes ``X`` and a symmetric ``D``, and returns the derivative of the
            gradient along ``D``. By default it comes from autograd, or from differences
            of ``gradient`` if that is given.
        initial: A factor with unit rows, or an earlier result. By default it is random.
        method: As for `nearest_correlation`, except ``"dual-newton"``. ``"auto"`` is
            trust regions, followed by Newton's method if they stall.
        tolerance: The search ends when the gradient is this small beside the cost's
            typical curvature. Scaling or shifting the cost does not change that test.
        seed: Decides the random start.
        max_time: Seconds allowed, checked between iterations.

    Warns:
        ConvergenceWarning: If the result has not converged. It is still a valid
            correlation matrix.

    Example:
        The sum of the entries is least, zero, when the rows of the factor cancel.

        >>> import autograd.numpy as anp
        >>> minimum = minimize(lambda X: anp.sum(X), n=3, rank=2)
        >>> print(minimum.matrix[0].round(6))
        [ 1.  -0.5 -0.5]
    """
    n, rank = as_count(n, "n"), as_count(rank, "rank")
    if method not in ("auto", *METHODS):
        raise ValueError(
            f"method must be one of {('auto', *METHODS)}, found {method!r}"
        )
    if not as_number(tolerance, "tolerance") > 0:
        raise ValueError(f"tolerance must be positive, found {tolerance}")
    if max_time is not None and as_number(max_time, "max_time") < 0:
        raise ValueError(f"max_time must not be negative, found {max_time}")
    deadline = time.perf_counter() + (math.inf if max_time is None else max_time)
    functions = _Functions(cost, gradient, hessian)
    rng = np.random.default_rng(as_count(seed, "seed", least=0))
    start = _start(initial, n, rank, rng)

    # Trial points may lie where the cost is undefined, which is no news to the user.
    with np.errstate(all="ignore"):
        here = _Local(functions, start)
        if start.shape[1] == 1:
            minimum = _best_signs(here, deadline)
        elif math.isfinite(here.cost):
            minimum = _descend(here, method, tolerance, deadline, rng)
        else:
            minimum = _ended(here, False, "")
    if not math.isfinite(minimum.cost):
        raise ValueError("cost is not finite at the start; pass initial= where it is")
    if not minimum.converged:
        warn(minimum.message, ConvergenceWarning)
    return minimum


def _start(initial: Any, n: int, rank: int, rng: np.random.Generator) -> Array:
    columns = min(n, rank)
    if initial is None:
        # Orthonormal columns keep the start well away from matrices of lower rank.
        return unit_rows(np.linalg.qr(rng.normal(size=(n, columns)))[0])
    if isinstance(initial, Minimum):
        initial = initial.factor
    factor = as_factor(initial, "initial")
    if len(factor) != n or factor.shape[1] > rank:
        raise ValueError(
            f"initial must have {n} rows and at most {rank} columns, found shape "
            f"{factor.shape}"
        )
    if factor.shape[1] > n:
        factor = np.linalg.qr(factor.T)[1].T
    # No gradient ever leads out of a column of zeros.
    padding = 1e-3 * rng.normal(size=(n, columns - factor.shape[1]))
    return unit_rows(np.hstack([factor, padding]))


@dataclass(frozen=True)
class _Functions:
    """The user's functions of the matrix."""

    cost: Callable[[Array], Any]
    gradient: Callable[[Array], ArrayLike] | None
    hessian: Callable[[Array, Array], ArrayLike] | None

    def __post_init__(self) -> None:
        for name, function in vars(self).items():
            if not callable(function) and (function is not None or name == "cost"):
                raise TypeError(f"{name} must be a function, found {function!r}")

    def differentiate(self, matrix: Array) -> Any:
        """Return the cost's partial derivatives, in a form that autograd can trace."""
        if self.gradient is not None:
            return self.gradient(matrix)
        # The zero terms keep autograd from warning about a constant or linear cost.
        try:
            traced = autograd.grad(lambda x: self.cost(x) + 0 * x[0, 0])(matrix)
        except (TypeError, ValueError, AttributeError, NotImplementedError) as error:
            raise TypeError(
                "autograd cannot differentiate cost: write it with autograd.numpy, or "
                "pass gradient="
            ) from error
        return traced + 0 * matrix


class _Local(Expansion):
    """The user's cost at one factor ``Y``, with the chain rule through ``Y @ Y.T``."""

    def __init__(self, functions: _Functions, point: Array) -> None:
        self.functions, self.point = functions, point
        self._matrix = correlation_from(point)
        # Each function gets a copy, since filling the diagonal in place is a habit.
        value = as_real(functions.cost(self._matrix.copy()), "the value of cost")
        if value.size != 1:
            raise ValueError(f"cost must return one number, found shape {value.shape}")
        self.cost = value.item() if np.isfinite(value) else math.inf

    def at(self, point: Array) -> "_Local":
        """Return the same cost at another factor."""
        return self if point is self.point else _Local(self.functions, point)

    def euclidean_hessian(self, precision: Precision) -> Operator:
        def hessian(direction: Array) -> Array:
            change = self._change_of_slopes(direction)
            product: Array = self._slopes @ direction + change @ self.point
            return product

        return hessian

    def preconditioner(self, precision: Precision, thorough: bool) -> Operator:
        return np.copy

    def _differentiate(self) -> Array:
        gradient: Array = self._slopes @ self.point
        return gradient

    @cached_property
    def _slopes(self) -> Array:
        partials = self.functions.differentiate(self._matrix.copy())
        return self._fold(partials, "gradient")

    @cached_property
    def _traced_hessian(self) -> Any:
        return autograd.make_vjp(self.functions.differentiate)(self._matrix)[0]

    def _change_of_slopes(self, direction: Array) -> Array:
        functions = self.functions
        if functions.hessian is None and functions.gradient is not None:
            # Stepping on the spheres shows the user's function only valid matrices.
            step = 1e-7 / (np.linalg.norm(direction) or 1.0)
            moved = correlation_from(unit_rows(self.point + step * direction))
            slopes = self._fold(functions.gradient(moved), "gradient")
            quotient: Array = (slopes - self._slopes) / step
            return quotient
        velocity = direction @ self.point.T
        velocity = velocity + velocity.T
        np.fill_diagonal(velocity, 0)
        if functions.hessian is None:
            return self._fold(self._traced_hessian(velocity), "hessian")
        return self._fold(functions.hessian(self._matrix.copy(), velocity), "hessian")

    def _fold(self, value: Any, name: str) -> Array:
        """Add the derivatives by mirrored entries, and drop the constant diagonal."""
        array = as_real(value, f"the value of {name}")
        if array.shape != self._matrix.shape:
            raise ValueError(
                f"{name} must return shape {self._matrix.shape}, found {array.shape}"
            )
        folded: Array = array + array.T
        np.fill_diagonal(folded, 0)
        return folded


def _ended(here: _Local, converged: bool, message: str) -> Minimum:
    return Minimum(here.point, here.cost, converged, message)


def _descend(
    here: _Local,
    method: str,
    tolerance: float,
    deadline: float,
    rng: np.random.Generator,
) -> Minimum:
    """Run legs until the point is a minimum on the whole product of spheres."""
    spheres = Spheres(*here.point.shape)
    probe = rng.normal(size=here.point.shape)
    least_cost = least_norm = math.inf
    idle = 0
    for leg in itertools.count():
        norm = float(np.linalg.norm(here.gradient))
        direction = spheres.projection(here.point, probe)
        direction /= np.linalg.norm(direction)
        # The curvature along a random direction, unlike the cost and its gradient,
        # keeps its size at the minimum and ignores an added constant.
        scale = float(np.linalg.norm(here.hessian(np.float64)(direction))) + norm
        idle = 0 if here.cost < least_cost or norm < least_norm / 2 else idle + 1
        least_cost, least_norm = min(least_cost, here.cost), min(least_norm, norm)

        lower = None
        if not math.isfinite(scale):
            return _ended(here, False, "the derivatives of the cost are not finite")
        if norm <= tolerance * scale:
            lower = _leave_saddle(here, direction, scale)
            if lower is None:
                return _ended(here, True, "the gradient is within the tolerance")
        if (time_left := deadline - time.perf_counter()) <= 0:
            return _ended(here, False, "max_time was reached")
        if idle == _MAX_IDLE_LEGS or leg == _MAX_LEGS:
            break
        name = method
        if method == "auto":
            # Newton's line search copes with a noisier cost than trust regions do.
            name = "newton" if idle else "trust-regions"
        here = lower or _run_leg(here, name, scale, tolerance, time_left)
    return _ended(
        here,
        False,
        f"progress stalled with a relative gradient of {norm / scale:.1e}; check that "
        "the cost is smooth and bounded below, and that its derivatives match it",
    )


def _run_leg(
    here: _Local, method: str, scale: float, tolerance: float, time_left: float
) -> _Local:
    """Run one optimizer on the cost over ``scale``, in an order pivoted for here."""
    n, rank = here.point.shape
    manifold = Spheres(n, rank)
    cholesky = CholeskyManifold(n, rank, order=pivot_order(here.point))
    turned = cholesky.from_factor(here.point)
    # Where the factor loses rank, the triangle of zeros could hide the way down.
    if turned[cholesky.order].diagonal().min() > _INDEPENDENT:
        manifold, here = cholesky, here.at(turned)
    latest, chart = here, Charted(manifold, here)

    def cost(point: Array) -> float:
        nonlocal latest
        latest = (here if point is here.point else latest).at(point)
        return latest.cost / scale

    def chart_at(point: Array) -> Charted:
        nonlocal chart
        if point is not chart.expansion.point:
            chart = Charted(manifold, latest.at(point))
        return chart

    function = pymanopt.function.numpy(manifold)
    problem = pymanopt.Problem(
        manifold,
        function(cost),
        riemannian_gradient=function(lambda point: chart_at(point).gradient / scale),
        riemannian_hessian=function(
            lambda point, vector: chart_at(point).hessian(vector) / scale
        ),
        preconditioner=lambda point, vector: chart_at(point).preconditioner(vector),
    )
    optimizer = METHODS[method](
        problem.riemannian_gradient,
        verbosity=0,
        max_time=time_left,
        max_iterations=_LEG_LENGTHS.get(method, _FIRST_ORDER_LEG_LENGTH),
        # The gradient on the spheres can exceed the one that the optimizer sees.
        min_gradient_norm=min(tolerance, np.linalg.norm(chart.gradient) / scale) / 10,
        min_step_size=np.finfo(np.float64).tiny,
    )
    settings = {"mininner": 0} if method == "trust-regions" else {}
    return latest.at(optimizer.run(problem, initial_point=here.point, **settings).point)


def _leave_saddle(here: _Local, direction: Array, scale: float) -> _Local | None:
    """Return a lower point along negative curvature, if a few Lanczos steps see any."""
    spheres, hessian = Spheres(*here.point.shape), here.hessian(np.float64)
    basis, images = [direction], [hessian(direction)]
    for _ in range(min(_LANCZOS_STEPS, spheres.dim) - 1):
        vector = images[-1]
        for known in basis * 2:  # Twice is enough to stay orthogonal.
            vector = vector - inner(known, vector) * known
        vector = spheres.projection(here.point, vector)
        if not (norm := np.linalg.norm(vector)) > 1e-8 * scale:
            break
        basis.append(vector / norm)
        images.append(hessian(basis[-1]))
    curvatures, mixtures = np.linalg.eigh(np.einsum("aij,bij->ab", basis, images))
    if curvatures[0] < -1e-5 * scale:
        downhill = np.einsum("a,aij->ij", mixtures[:, 0], basis)
        for length in 0.25 ** np.arange(6):
            trial = here.at(spheres.exp(here.point, length * downhill))
            if trial.cost < here.cost + curvatures[0] * length**2 / 8:
                return trial
    return None


def _best_signs(here: _Local, deadline: float) -> Minimum:
    """Minimise at rank 1, where a factor is a column of signs."""
    n = len(here.point)
    is_small = n <= _MAX_ENUMERATED
    while True:
        best = here
        if is_small:
            signs = itertools.product([1.0], *[(1.0, -1.0)] * (n - 1))
            points = (np.array(column)[:, None] for column in signs)
        else:
            rows = np.arange(n)[:, None]
            points = (np.where(rows == i, -best.point, best.point) for i in range(n))
        for point in points:
            if time.perf_counter() >= deadline:
                return _ended(best, False, "max_time was reached")
            best = min(best, here.at(point), key=lambda local: local.cost)
        if is_small:
            return _ended(best, True, "every matrix of rank 1 was tried")
        if best is here:
            return _ended(best, True, "no single change of sign lowers the cost")
        here = best
