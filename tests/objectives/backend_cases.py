"""Costs in JAX and PyTorch. test_backends.py runs these in a process of their own."""

import math
from concurrent.futures import ThreadPoolExecutor

import autograd
import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pymanopt_cholesky as pc
from pymanopt_cholesky.objectives.user.functions import UserFunctions

N = 4
RNG = np.random.default_rng(0)
MATRIX, SAMPLE = (np.corrcoef(RNG.normal(size=(N, 12))) for _ in range(2))
SINGLE = RNG.normal(size=(N, N)).astype(np.float32)
CHANGE = MATRIX - SAMPLE


def library(name):
    if name in ("numpy", "autograd"):
        return np if name == "numpy" else anp
    return pytest.importorskip("jax.numpy" if name == "jax" else name)


@pytest.fixture(params=["jax", "torch"])
def backend(request):
    library(request.param)
    return request.param


def likelihood(xp):
    def cost(x):
        sample = xp.asarray(SAMPLE) if xp is not anp else SAMPLE
        root = xp.linalg.cholesky(x)
        return 2 * xp.sum(xp.log(xp.diag(root))) + xp.sum(xp.linalg.inv(x) * sample)

    return cost


def assert_same_derivatives(functions, truth):
    def folded(partials):
        return (partials + partials.T) * (1 - np.eye(N))

    # Single precision anywhere would show at 1e-8.
    value, slopes = functions.value_and_slopes(MATRIX, True)
    assert_allclose([value, functions.value(MATRIX)], truth(MATRIX), rtol=1e-13)
    assert_allclose(slopes, folded(autograd.grad(truth)(MATRIX)), atol=1e-12)
    expected = folded(autograd.hessian_vector_product(truth)(MATRIX, CHANGE))
    assert_allclose(functions.change_of_slopes(MATRIX)(CHANGE), expected, atol=1e-11)


def default_bits(backend):
    return 8 * library(backend).ones(1).dtype.itemsize


def test_a_likelihood_has_autograds_derivatives(backend):
    functions = UserFunctions(likelihood(library(backend)), None, None, backend)
    assert_same_derivatives(functions, likelihood(anp))
    value, slopes = functions.value_and_slopes(2 - np.eye(N), True)
    assert value == functions.value(2 - np.eye(N)) == math.inf
    assert np.isnan(slopes).all()


def test_constants_and_single_data_are_worked_in_double_precision(backend):
    def cost(x, xp, data):
        decay = xp.exp(-0.1 * xp.arange(N)) + xp.arange(N) / 3 + xp.linspace(0, 0.1, N)
        signs = xp.where(xp.arange(N) > 1, 0.1, 0.7) * xp.sqrt(xp.arange(N))
        shifted = x @ data + 0.1 * xp.eye(N) + xp.full((N, N), 0.3)
        return xp.sum(decay * signs * shifted**4)

    xp = library(backend)
    data = xp.asarray(SINGLE)
    functions = UserFunctions(lambda x: cost(x, xp, data), None, None, backend)
    assert_same_derivatives(functions, lambda x: cost(x, anp, SINGLE.astype(float)))
    assert data.dtype == xp.float32


def test_casts_buffers_and_parameters_of_torch():
    torch = library("torch")
    weights = torch.nn.Parameter(torch.from_numpy(SINGLE))
    buffer, calls = torch.zeros(N, N), torch.zeros(1)

    def cost(x):
        calls[0] += 1
        x.fill_diagonal_(1.0)
        buffer[1:].copy_(x.float()[1:])
        mixed = torch.nn.functional.linear(buffer, weights).to(torch.float32)
        return torch.tensor(0.1) * (mixed**4).sum()

    def truth(x):
        return 0.1 * anp.sum((x[1:] @ SINGLE.T.astype(float)) ** 4)

    for context in (torch.enable_grad, torch.no_grad, torch.inference_mode):
        with context():
            assert_same_derivatives(UserFunctions(cost, None, None, "torch"), truth)
            assert torch.is_grad_enabled() == (context is torch.enable_grad)
    assert weights.grad is None
    assert calls > 3


def test_given_derivatives_are_written_in_the_back_end(backend):
    xp = library(backend)
    derive = (pytest.importorskip("jax") if backend == "jax" else xp.func).grad

    def cost(x):
        return xp.sum(xp.exp(x - 0.1 * xp.ones(N)))

    functions = UserFunctions(
        cost, derive(cost), lambda x, change: xp.exp(x - 0.1) * change, backend
    )
    assert_same_derivatives(functions, lambda x: anp.sum(anp.exp(x - 0.1)))


def test_no_setting_changes_for_another_thread_or_after_an_error(backend):
    seen = []

    def cost(x):
        with ThreadPoolExecutor(1) as other:
            seen.append((default_bits(backend), other.submit(default_bits, backend)))
        raise ValueError("mine")

    with pytest.raises(ValueError, match="^mine"):
        pc.minimize(cost, N, backend=backend)
    assert (seen[0][0], seen[0][1].result(), default_bits(backend)) == (64, 32, 32)


def test_minimize_finds_the_sample_correlation(backend):
    minimum = pc.minimize(likelihood(library(backend)), N, backend=backend, hops=1)
    assert minimum.converged
    assert_allclose(minimum.matrix, SAMPLE, atol=1e-9)


def test_jax_traces_a_cost_once_for_each_use_and_sees_new_data():
    jnp, calls, target = library("jax"), [], SAMPLE.copy()

    def cost(x):
        calls.append(None)
        return jnp.sum((x - target) ** 2)

    for target[:] in (SAMPLE, MATRIX):
        calls.clear()
        minimum = pc.minimize(cost, N, backend="jax", search=False)
        assert_allclose(minimum.matrix, target, atol=1e-9)
        assert len(calls) <= 3  # The value, the gradient and the Hessian.


def test_python_may_branch_on_the_argument(backend):
    def cost(x):
        misfit = ((x - target) ** 4).sum()
        if x[0, 1] > 0.99:
            return math.inf if x[0, 2] > 0 else 7.0
        return misfit

    target = SAMPLE if backend == "jax" else library(backend).asarray(SAMPLE)
    functions = UserFunctions(cost, None, None, backend)
    assert_same_derivatives(functions, lambda x: anp.sum((x - SAMPLE) ** 4))
    assert default_bits(backend) == 32 and (library(backend).ones(N) - target).any()
    signs = np.array([1.0, 1, -1, 1])
    assert functions.value_and_slopes(np.ones((N, N)), True)[0] == math.inf
    value, slopes = functions.value_and_slopes(np.outer(signs, signs), True)
    assert value == 7 and not slopes.any()


@pytest.mark.parametrize("cost", [lambda x: 3.0, lambda x: x.sum()])
def test_constant_and_linear_costs_have_no_curvature(backend, cost):
    product = UserFunctions(cost, None, None, backend).change_of_slopes(MATRIX)
    assert not product(CHANGE).any()


@pytest.mark.parametrize("initial", [None, np.linalg.cholesky(MATRIX)])
@pytest.mark.parametrize(
    "written, named",
    [
        (written, named)
        for written in ("numpy", "autograd", "jax", "torch")
        for named in ("autograd", "jax", "torch")
        if written != named
    ],
)
def test_a_cost_for_another_back_end_names_the_right_one(written, named, initial):
    library(named)
    right = f'backend="{written}"' if written != "numpy" else "pass gradient=.*"
    right += 'backend="autograd"' * (written == "numpy" and named != "autograd")
    with pytest.raises(TypeError, match=right):
        pc.minimize(likelihood(library(written)), N, backend=named, initial=initial)


def test_a_given_gradient_does_not_hide_the_wrong_back_end(backend):
    xp = library(backend)
    for cost in (lambda x: xp.sum(x**2), lambda x: np.sum(x**2)):
        with pytest.raises(TypeError, match=f'backend="{backend}"'):
            pc.minimize(cost, N, gradient=lambda x: 2 * xp.tril(x))


def test_a_gradient_that_is_lost_on_the_way_is_not_taken_for_zero(backend):
    xp = library(backend)
    for cost in (
        lambda x: (x**2).sum().item(),
        lambda x: xp.asarray(x[0, 1].item()),
        lambda x: (x**2).sum() + x[0, 1].item(),
    ):
        with pytest.raises(TypeError, match=f"{backend} cannot differentiate"):
            pc.minimize(cost, N, backend=backend)


def test_jax_may_not_cast_to_single_precision():
    jnp = library("jax")
    with pytest.raises(TypeError, match="double precision"):
        pc.minimize(lambda x: jnp.sum(x.astype("float32") ** 2), N, backend="jax")


def test_the_users_own_calls_of_jax_share_no_rounded_data_with_ours():
    jax, jnp, target = pytest.importorskip("jax"), library("jax"), SAMPLE.copy()
    cost = jax.jit(lambda x: jnp.sum((x - jnp.asarray(target)) ** 2 + x * target))
    before = cost(MATRIX)
    functions = UserFunctions(cost, None, None, "jax")
    assert_same_derivatives(
        functions, lambda x: anp.sum((x - target) ** 2 + x * target)
    )
    assert cost(MATRIX) == before
    assert (jnp.ones(N) - target).dtype == jnp.float32


def test_a_cost_of_the_factor(backend):
    xp = library(backend)

    def cost(y):
        return xp.sum((y @ y.T - xp.asarray(SAMPLE)) ** 2)

    minimum = pc.minimize(cost, N, backend=backend, argument="factor", search=False)
    assert_allclose(minimum.matrix, SAMPLE, atol=1e-9)


def test_a_named_method_leaves_the_precision_alone_although_it_imports_pymanopt(
    backend,
):
    xp = library(backend)

    def cost(x):
        return xp.sum((x - xp.asarray(SAMPLE)) ** 2)

    minimum = pc.minimize(cost, N, backend=backend, method="newton", search=False)
    assert_allclose(minimum.matrix, SAMPLE, atol=1e-9)
    assert default_bits(backend) == 32
    manifold = pc.CholeskyManifold(N, N)
    objective = pc.custom_cost(manifold, cost, backend=backend)
    point = manifold.from_factor(np.linalg.cholesky(MATRIX))
    assert_allclose(objective.euclidean_gradient(point), 4 * CHANGE @ point, atol=1e-14)
