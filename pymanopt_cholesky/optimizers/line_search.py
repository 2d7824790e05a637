"""Minimisation of a cost along one geodesic."""

import copy
import itertools
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

from pymanopt import manifolds

from ..linalg.arrays import EPSILON
from ..pickling import public

# Points and tangent vectors are arrays, or lists or tuples of them on some manifolds.
Point = TypeVar("Point")

# Costs locate a minimum only while the gain is this many times their rounding error.
_RESOLUTION = 1e6
# A search ends when the next interpolant would change the step by less than this part.
_TOLERANCE = 1e-2
_MAX_EVALUATIONS = 40


@public
class GeodesicLineSearcher:
    """A line minimisation for pymanopt's optimizers.

    pymanopt's own searchers accept any step that lowers the cost enough. This one
    finds a local minimum along the manifold's retraction, by safeguarded cubic
    interpolation, as conjugate gradients assume. A search usually takes two or three
    costs, and multiplying the cost by a constant changes no step.

    Close to a minimum the gain of a step is smaller than the rounding error of the
    cost. The step then comes from the slope and a measured curvature, so the gradient
    keeps falling almost to its own rounding error. To get there, lower the optimizer's
    ``min_step_size`` as well as its ``min_gradient_norm``.

    Args:
        gradient: The Riemannian gradient, such as ``problem.riemannian_gradient``.
            With it, that curvature takes one gradient; without it, a few more costs.

    Example:
        >>> from pymanopt.optimizers import SteepestDescent
        >>> optimizer = SteepestDescent(line_searcher=GeodesicLineSearcher())
    """

    def __init__(self, gradient: Callable[..., object] | None = None) -> None:
        self._gradient = gradient
        self._multiple = math.inf  # The last step, as a multiple of its direction.
        self._length = 0.0
        self._noise = 0.0
        self._noise_cost = math.nan  # The cost at which the noise was measured.

    def __deepcopy__(self, memo: dict[int, Any]) -> "GeodesicLineSearcher":
        # Optimizers copy their searcher to reset it. A deep copy of a bound method
        # would duplicate its owner, and with it all of the problem's data.
        return copy.copy(self)

    def search(
        self,
        objective: Callable[[Point], float],
        manifold: manifolds.manifold.Manifold,
        x: Point,
        d: object,
        f0: float,
        df0: float,
    ) -> tuple[float, Point]:
        """Minimise the cost along a direction. The argument names are pymanopt's.

        Args:
            objective: The cost. It may be infinite or NaN away from ``x``.
            manifold: The manifold of ``x``.
            x: The current point.
            d: A tangent vector at ``x``.
            f0: The cost at ``x``.
            df0: The derivative of the cost along ``d``.

        Returns:
            The length of the step and the new point; ``(0.0, x)`` if the direction
            does not descend.
        """
        norm = float(manifold.norm(x, d))
        if not (df0 < 0 and 0 < norm < math.inf):
            return 0.0, x
        line = _Line(
            objective, manifold, x, cast("Any", d) / norm, float(f0), float(df0) / norm
        )
        guess = min(self._multiple * norm, max(1.0, 2 * self._length))

        is_stale = not self._noise_cost / 16 <= abs(f0) <= self._noise_cost * 16
        if is_stale:
            self._noise, self._noise_cost = line.noise(), abs(float(f0))
        length = self._minimize(line, guess)
        if length == 0 and (noise := line.noise(spacing=1e-9)) > self._noise:
            # A few samples can miss the rounding error, so failure earns a second look.
            self._noise = noise
            length = self._minimize(line, guess)
        if length == 0:
            return 0.0, x
        self._multiple, self._length = length / norm, length
        return length, line.point(length)

    def _minimize(self, line: "_Line", guess: float) -> float:
        shortest = _RESOLUTION * self._noise / -line.slope
        if length := _interpolate(line, guess, shortest):
            return length

        if self._gradient is None:
            curvature = line.curvature_from_costs(self._noise)
        else:
            curvature = line.curvature_from_slopes(self._gradient)
        if not curvature > 0:
            # Beside a saddle point a long step can gain much, whatever the slope.
            length = _interpolate(line, 1.0, 1e-6)
            return length if line.rise(length) < -10 * self._noise else 0.0
        length = -line.slope / curvature
        if length <= shortest and line.rise(length) <= 100 * self._noise:
            return length
        return _interpolate(line, length, 1e-3 * min(length, shortest))


class _Line:
    """The cost along a unit direction, as a function of the length of the step."""

    def __init__(
        self,
        objective: Callable[[Any], float],
        manifold: Any,
        start: Any,
        direction: Any,
        cost: float,
        slope: float,
    ) -> None:
        self._objective = objective
        self._manifold = manifold
        self._direction = direction
        self._cost = cost
        self._points = {0.0: start}
        self.slope = slope

    def point(self, length: float) -> Any:
        if length not in self._points:
            self._points[length] = self._manifold.retraction(
                self._points[0.0], length * self._direction
            )
        return self._points[length]

    def rise(self, length: float) -> float:
        """Return the change in cost, or infinity where the cost is undefined."""
        rise = float(self._objective(self.point(length))) - self._cost
        return rise if math.isfinite(rise) else math.inf

    def noise(self, spacing: float = 1e-11) -> float:
        """Estimate the cost's rounding error from steps too short to show curvature.

        A cost that is a difference of large terms is far noisier than its size says.
        """
        lengths = [spacing, 3 * spacing, 7 * spacing]
        errors = [abs(self.rise(length) - self.slope * length) for length in lengths]
        return max([EPSILON * abs(self._cost), *filter(math.isfinite, errors)])

    def curvature_from_costs(self, noise: float) -> float:
        """Return a second difference, widened until it stands clear of the noise."""
        for width in (1e-6, 1e-5, 1e-4, 1e-3, 1e-2):
            difference = self.rise(width) + self.rise(-width)
            if abs(difference) > 1e4 * noise:
                break
        return difference / width**2

    def curvature_from_slopes(self, gradient: Callable[[Any], Any]) -> float:
        """Return the difference quotient of the slope over a very short step."""
        width = 1e-7
        start, point = self.point(0.0), self.point(width)
        velocity = self._manifold.transport(start, point, self._direction)
        slope = self._manifold.inner_product(point, gradient(point), velocity)
        return (float(slope) - self.slope) / width


def _interpolate(line: _Line, length: float, shortest: float) -> float:
    """Return the best length found from a first guess; 0 if none above ``shortest``."""
    rises = {0.0: 0.0}
    best = 0.0
    for count in range(_MAX_EVALUATIONS):
        if best == 0 and length <= shortest:
            break
        rises[length] = line.rise(length)
        if rises[length] < rises[best]:
            best = length
        length = _predict(rises, best, line.slope)
        # Never keeping the bare guess is what lets Newton's method stay quadratic.
        if count > 0 and abs(length - best) < _TOLERANCE * best:
            break
        below = max((known for known in rises if known < best), default=0.0)
        above = min((known for known in rises if known > best), default=math.inf)
        if best == 0:
            length = max(length, above / 10) if length < above else above / 4
        elif above == math.inf:
            length = min(length, 10 * best) if length > below else 4 * best
        elif not below < length < above:
            length = (best + (above if above - best > best - below else below)) / 2
        if length in rises:
            break
    return best


def _predict(rises: dict[float, float], best: float, slope: float) -> float:
    """Return the minimum of the cubic through the data nearest ``best``, or NaN."""
    # The origin counts twice, because its slope is known too.
    known = [0.0, *(length for length, rise in rises.items() if rise < math.inf)]
    nodes = sorted(sorted(known, key=lambda length: abs(length - best))[:4])
    if len(nodes) < 3:
        return math.nan
    a, b, c = nodes[:3]
    slopes = [
        (rises[right] - rises[left]) / (right - left) if right > left else slope
        for left, right in itertools.pairwise(nodes)
    ]
    second, third = (slopes[1] - slopes[0]) / (c - a), 0.0
    if len(nodes) == 4:
        third = ((slopes[2] - slopes[1]) / (nodes[3] - b) - second) / (nodes[3] - a)
    # The cubic's slope and half its curvature at best, from Newton's form.
    u, v, w = best - a, best - b, best - c
    tilt = slopes[0] + second * (u + v) + third * (u * v + u * w + v * w)
    bend = second + third * (u + v + w)
    discriminant = bend * bend - 3 * third * tilt
    if not (discriminant > 0 and bend + math.sqrt(discriminant) > 0):
        return math.nan
    return best - tilt / (bend + math.sqrt(discriminant))
