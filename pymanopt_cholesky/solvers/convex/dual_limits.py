"""Linear limits in the dual Newton method, where each is one more dual variable.

The nearest matrix within them is that nearest to the target less ``sum(lambda * A)``.
"""

from functools import partial

import numpy as np

from ...linalg.active_set import Ends, gram_solver, newton_step
from ...linalg.arrays import Array, Operator, row_dots, unit_rows
from ...linalg.krylov import conjugate_gradients
from ...linalg.packed import gram, length, product
from ...problem.constraints.forms import Forms

# Of the Hessian's scale: rounding must not drive long steps where limits are dependent.
_LEAST_DAMPING = 1e-10
# What a last step may leave of the infeasibility, before the factor is corrected.
_FINAL_ERROR = 1e-9
_MAX_PRODUCTS, _MAX_CORRECTIONS = 200, 3


class DualLimits:
    """The linear limits at one point of the dual.

    Args:
        forms: The limits.
        multipliers: Their multipliers there.
        root: A factor of the matrix ``X`` there.

    Attributes:
        values: The limits' values at ``X``.
        infeasibility: How far those are from where the multipliers want them.
    """

    def __init__(self, forms: Forms, multipliers: Array, root: Array) -> None:
        self._forms, self._multipliers = forms, multipliers
        self.values = forms.values(gram(root))
        self.infeasibility = length(forms.ends.residuals(self.values, multipliers))

    def gain(self, step: Array, there: "DualLimits") -> float:
        """Return what a step takes off the dual cost, at the slope of ``there``."""
        return -self._forms.ends.slope(there.values, self._multipliers, step)

    def newton_step(
        self,
        gradient: Array,
        vectors: Array,
        gains: Array,
        damping: Array,
        precondition: Operator,
    ) -> Array:
        """Return the step in the multipliers of the diagonal, and then of the limits.

        Args:
            gradient: The diagonal of ``X``, less 1.
            vectors: The eigenvectors ``V``, with the positive part ``V_+`` last.
            gains: The Hessian is ``sum(gains * (V' E V_+)**2)`` along ``E``.
            damping: What to add to its diagonal, for the diagonal's multipliers.
            precondition: A preconditioner for those multipliers.
        """
        n, high = len(gradient), vectors[:, len(gains) - gains.shape[1] :]
        # More accuracy than the next point can show would be wasted.
        error = length(gradient) + self.infeasibility + 1e-300
        accuracy = min(max(error / 10, _FINAL_ERROR / error), 0.1)
        images = _images(self._forms, high)
        # With all gains at 1 this would be the limits' own block of the Hessian.
        own = _gram(images) * (np.sum(vectors**2) / n)
        least = max(damping.min(), _LEAST_DAMPING * own.max())
        damping = np.append(damping, np.full(len(own), least))
        solve_own = gram_solver(own + least * np.eye(len(own)), damping[n:])

        def hessian(step: Array, working: Array | bool = True) -> Array:
            rough = step.astype(high.dtype)
            pushed = rough[:n, None] * high + (rough[n:] @ images).reshape(-1, n).T
            image = product(vectors, gains * product(vectors, pushed, transposed=True))
            whole = np.append(row_dots(image, high), images @ image.ravel("F"))
            return np.asarray(working * (whole + damping * step))

        def solve(working: Array, right: Array) -> Array:
            def blocks(vector: Array) -> Array:
                rest = solve_own(working[n:], vector[n:])
                return np.append(precondition(vector[:n]), rest)

            operator = partial(hessian, working=working)
            return conjugate_gradients(
                operator, blocks, right, accuracy, _MAX_PRODUCTS, orthogonal=True
            )

        # The diagonal's limits are equalities, and their multipliers have another sign.
        ends = Ends(*(np.append(np.zeros(n), end) for end in self._forms.ends))
        values = np.append(gradient, self.values)
        multipliers = np.append(np.zeros(n), self._multipliers)
        leads = np.append(np.zeros(n), self._leads())
        step = newton_step(ends, values + leads, multipliers, hessian, solve)
        if (
            leads.any()
            and ends.slope(values, multipliers, step) > -abs(leads @ step) / 10
        ):
            step = newton_step(ends, values, multipliers, hessian, solve)
        step[:n] *= -1
        return step

    def _leads(self) -> Array:
        """Return by how much to overstate each portfolio's excess of variance.

        A variance falls about as the inverse square of its multiplier. As for a trust
        region's radius, Newton's method does better on its inverse root, provided that
        this still leads downhill.
        """
        leads = np.zeros(len(self.values))
        for k, form in enumerate(self._forms.each):
            excess = self.values[k] - form.highest
            allowed = form.highest + form.diagonal().sum()
            if form.core.ndim == 1 and excess > 0 and allowed > 0:
                ratio = min(1 + excess / allowed, 16)
                leads[k] = excess * (2 * ratio / (ratio**0.5 + 1) - 1)
        return leads

    def restored(self, point: Array, step: Array, precision: type, met: float) -> Array:
        """Put a factor with unit rows on the limits that a last step leaves active.

        That step misses them by its square. Gauss-Newton steps take that out, for far
        less than another eigendecomposition.
        """
        forms, multipliers, before = self._forms, self._multipliers + step, np.inf
        for _ in range(_MAX_CORRECTIONS):
            residuals = forms.ends.residuals(forms.values(gram(point)), multipliers)
            if not met < (error := length(residuals)) < before / 2:
                break
            if before == np.inf:
                rows: Array = np.asfortranarray(point, precision)
                tangents = _images(forms, rows)
                for each in tangents.reshape(len(tangents), -1, len(rows)):
                    each -= row_dots(each.T, rows).T * rows.T
                own = _gram(tangents) + _LEAST_DAMPING * np.eye(len(tangents))
                solve = gram_solver(own, own.diagonal())
            working = forms.ends.held(multipliers) | (residuals != 0)
            move: Array = solve(working, residuals).astype(precision) @ tangents
            point, before = unit_rows(point - move.reshape(-1, len(point)).T / 2), error
        return point


def _images(forms: Forms, block: Array) -> Array:
    """Return ``A @ block`` for each limit, as a row that runs down the columns."""
    images = np.zeros((len(forms), *block.T.shape), block.dtype)
    for image, form in zip(images, forms.each, strict=True):
        image[:, form.index] = form.times(block).T
    return images.reshape(len(forms), -1)


def _gram(rows: Array) -> Array:
    """Return the rows' inner products, exactly enough to show which are dependent."""
    rows = rows.astype(float, copy=False)
    return np.asarray(rows @ rows.T)
