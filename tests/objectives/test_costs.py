"""Every kind of cost gives the engine derivatives that match its values."""

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

from pymanopt_cholesky.manifolds.rows import FREE_ROWS
from pymanopt_cholesky.objectives.distance import distance_cost
from pymanopt_cholesky.objectives.entrywise import EntryDistance
from pymanopt_cholesky.objectives.linear import LinearCost
from pymanopt_cholesky.objectives.penalised import Penalised
from pymanopt_cholesky.objectives.penalty import Penalty
from pymanopt_cholesky.objectives.user.custom import CustomCost
from pymanopt_cholesky.objectives.user.factor_cost import FactorCost
from pymanopt_cholesky.objectives.user.functions import UserFunctions
from pymanopt_cholesky.objectives.variants import Loadings, RankPenalised
from pymanopt_cholesky.problem.constraints.bounds import Bounds
from pymanopt_cholesky.problem.constraints.ties import Ties
from pymanopt_cholesky.problem.norms.weights import EntryNorm, VariableNorm
from pymanopt_cholesky.problem.targets.base import DenseTarget
from tests import conic
from tests.support import random_factor, random_target, symmetric

N, RANK = 6, 3


def make(kind, rng):
    target, weights = random_target(rng, N), symmetric(rng.uniform(1, 9, (N, N)))
    none, lags = np.full((N, N), np.inf), conic.lags(N)
    bounds = Bounds(
        np.where(lags % 4 == 1, 0.2, -none), np.where(lags == 2, -0.9, none)
    )
    weighted, free = (EntryDistance(target, EntryNorm(weights)) for _ in range(2))
    free.geometry = FREE_ROWS
    functions = UserFunctions(lambda x: anp.sum(anp.cos(3 * x - target)), None, None)
    of_factor = UserFunctions(lambda y: anp.sum(anp.cos(y @ y.T - target)), None, None)
    custom = CustomCost(functions, random_factor(rng, N, RANK), rng)
    slopes = target - np.diag(target.diagonal())

    def penalty(constraints, multipliers=0 * weights):
        return Penalty(constraints, multipliers, weights, 2.0)

    return {
        "equal": distance_cost(DenseTarget(target), VariableNorm(N)),
        "weighted": weighted,
        "free rows": free,
        "custom": custom,
        "factor": FactorCost(of_factor, np.eye(RANK)[np.arange(N) % RANK], rng),
        "bounds": Penalised(weighted, penalty(bounds, -weights * (lags == 1))),
        "ties": Penalised(weighted, penalty(Ties(lags % 4, bounds))),
        "custom with bounds": Penalised(custom, penalty(bounds)),
        "linear": LinearCost(slopes),
        "sparse with bounds": Penalised(LinearCost(csr_array(slopes)), penalty(bounds)),
        "rank penalty": RankPenalised(weighted, np.array([0, 0, 2.0])),
        "loadings": Loadings(EntryDistance(target, EntryNorm(weights * (lags > 0)))),
    }[kind]


KINDS = [
    *("equal", "weighted", "free rows", "custom", "bounds", "ties"),
    *("custom with bounds", "rank penalty", "loadings", "factor"),
    *("linear", "sparse with bounds"),
]


def place(kind):
    """Return a cost at a point, the bases of its moves, and one move in those."""
    rng = np.random.default_rng(0)
    here = make(kind, rng).at(np.asfortranarray(random_factor(rng, N, RANK)))
    bases = here.cost.geometry.bases(here.point)
    shares = rng.normal(size=bases.shape[:2])
    return here, bases, shares, np.asfortranarray((shares[:, None] @ bases)[:, 0])


@pytest.mark.parametrize("kind", KINDS)
def test_slope_and_curvature_match_differences_of_the_value(kind):
    here, _, _, move = place(kind)
    cost, length = here.cost, 1e-4
    up, down = (
        cost.value_at(cost.geometry.nearest(here.point + each * move))
        for each in (length, -length)
    )
    # Central differences are wrong by the square of the length, and by rounding.
    slope, bend = (up - down) / (2 * length), (up - 2 * here.value + down) / length**2
    assert np.vdot(here.gradient, move) == pytest.approx(slope, rel=1e-5)
    assert np.vdot(here.hessian()(move), move) == pytest.approx(bend, rel=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_the_dense_hessian_is_the_matrix_of_the_products(kind):
    here, bases, shares, move = place(kind)
    product = bases @ here.euclidean_hessian()(move)[:, :, None]
    assert_allclose(here.dense_hessian(bases) @ shares.ravel(), product.ravel())


@pytest.mark.parametrize("kind", KINDS)
def test_a_rough_evaluation_is_within_the_error_that_it_states(kind):
    here, _, _, move = place(kind)
    point = here.cost.geometry.nearest(here.point + 0.1 * move)
    rough, exact = here.moved(point, np.inf), here.cost.at(point)
    assert abs(rough.value - exact.value) <= 10 * (rough.error + exact.noise)
    assert_allclose(rough.gradient, exact.gradient, atol=1e-4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("budget", [0, 1e9])
def test_every_preconditioner_leads_downhill_within_the_geometry(kind, budget):
    here = place(kind)[0]
    step = here.curvature().preconditioner(here, budget).solve(here.gradient)
    assert np.vdot(step, here.gradient) > 0
    assert_allclose(np.sum(step * here.normals, axis=1), 0, atol=1e-5 * abs(step).max())
