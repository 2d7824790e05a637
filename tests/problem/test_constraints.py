"""Every set of constraints keeps the contract. Add a new one to `CONSTRAINTS`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky.api.validation.labels import Labels
from pymanopt_cholesky.api.validation.linear import read_forms
from pymanopt_cholesky.linalg.packed import pack
from pymanopt_cholesky.problem.constraints.base import UNCONSTRAINED
from pymanopt_cholesky.problem.constraints.bounds import Bounds
from pymanopt_cholesky.problem.constraints.linear import LinearLimits
from pymanopt_cholesky.problem.constraints.ties import Ties
from pymanopt_cholesky.problem.solution import Solution
from tests.support import random_factor, random_target

RNG = np.random.default_rng(0)
MATRICES = [random_target(RNG, 5) for _ in range(20)]


def bounds():
    lower, upper = np.full((5, 5), -0.3), np.full((5, 5), np.inf)
    np.fill_diagonal(lower, -np.inf)
    lower[0, 1] = lower[1, 0] = upper[0, 1] = upper[1, 0] = 0.4
    return Bounds(lower, upper)


GROUPS = np.array(
    [
        [0, 0, 1, 2, 1],
        [0, 0, 2, 1, 0],
        [1, 2, 0, 0, 0],
        [2, 1, 0, 0, 2],
        [1, 0, 0, 2, 0],
    ]
)
FORMS = read_forms(
    [(np.arange(5.0) - 2, None, 9), (MATRICES[2], 5.0, 5.0)], Labels(), 5, 1.0
)
CONSTRAINTS = {
    "none": UNCONSTRAINED,
    "bounds": bounds(),
    "ties": Ties(GROUPS, bounds()),
    "linear": LinearLimits(UNCONSTRAINED, FORMS),
    "all": LinearLimits(Ties(GROUPS, bounds()), FORMS),
}
pytestmark = pytest.mark.parametrize(
    "constraints", CONSTRAINTS.values(), ids=CONSTRAINTS
)


def test_the_projection_is_the_nearest_point_and_below_the_support(constraints):
    matrix, *others = MATRICES
    weights = 1 + MATRICES[1] ** 2
    nearest = constraints.project(matrix, weights)
    assert np.array_equal(nearest.diagonal(), matrix.diagonal())
    assert constraints.contains(nearest)
    assert constraints.contains(matrix) != bool(constraints)
    for inside in map(constraints.project, others):
        assert np.vdot(weights * (matrix - nearest), inside - nearest) <= 1e-14
        assert np.vdot(matrix, inside) <= constraints.support(matrix) + 1e-14


def test_packing_and_dividing_commute_with_the_projection(constraints):
    matrix, nearest = MATRICES[0], constraints.project(MATRICES[0])
    packed = constraints.packed()
    assert_allclose(packed.project(pack(matrix)), pack(nearest), atol=1e-15)
    halved = constraints.divided(2).project(matrix / 2)
    assert_allclose(halved, nearest / 2, atol=1e-15)


def test_a_step_is_projected_in_scaled_units(constraints):
    step, matrix = pack(MATRICES[0]), pack(MATRICES[1])
    packed, outer, slopes = constraints.packed(), 2 + step, 1 / (2 + matrix)
    found = packed.projection(step, matrix, outer, slopes).step
    expected = outer * packed.project((matrix + step) / outer, outer**2 / slopes)
    assert_allclose(matrix + found, expected, atol=1e-14)


def test_the_derivative_of_a_projection_matches_differences(constraints):
    step, matrix, change = map(pack, MATRICES[:3])
    packed, outer, slopes = constraints.packed(), 2 + step, 1 / (2 + matrix)
    found = packed.projection(step, matrix, outer, slopes)
    derivative = found.held(packed.entrywise.coupled(slopes * found.shares))
    moved = packed.projection(step + 1e-6 * slopes * change, matrix, outer, slopes)
    assert_allclose(derivative(change), (moved.step - found.step) / 1e-6, atol=1e-8)


def test_the_support_is_tight_along_a_normal(constraints):
    nearest = constraints.project(matrix := 0.2 * MATRICES[0] + 0.8 * np.eye(5))
    normal = matrix - nearest
    assert constraints.support(normal, nearest) == pytest.approx(
        np.vdot(normal, nearest), abs=1e-12
    )


def test_a_factor_is_measured_by_its_matrix(constraints):
    factor = random_factor(np.random.default_rng(1), 5, 2)
    matrix, forms = factor @ factor.T, constraints.forms
    excess = np.append(
        constraints.entrywise.excess(matrix), forms.excess(forms.values(matrix))
    )
    assert constraints.infeasibility(factor) == pytest.approx(np.linalg.norm(excess))
    violation = constraints.violation(Solution(factor, 0.0))
    assert violation == pytest.approx(np.abs(excess).max())


def test_pins_remove_a_rounding_error_and_nothing_more(constraints):
    matrix = constraints.project(MATRICES[0]) - 1e-13 * (1 - np.eye(5))
    rows, columns, values = constraints.pins(matrix)
    assert_allclose(values, matrix[rows, columns], atol=1e-12)
    matrix[rows, columns] = matrix[columns, rows] = values
    assert constraints.entrywise.contains(matrix)
    assert (constraints.pins(MATRICES[0]) is None) == bool(constraints)
