"""Each example runs as a script, and its answer is checked another way."""

import runpy
import sys
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.optimize
import scipy.stats

from tests.support import ROOT, assert_valid


@pytest.fixture
def run(monkeypatch, tmp_path):
    def run(name):
        script, picture = ROOT / "examples" / f"{name}.py", tmp_path / "picture.png"
        monkeypatch.setattr(sys, "argv", [str(script), str(picture)])
        variables = runpy.run_path(str(script), run_name="__main__")
        if "figure" in variables:
            assert picture.read_bytes().startswith(b"\x89PNG")
        return SimpleNamespace(**variables)

    yield run
    plt.close("all")


def assert_passes_lagrange_test(target, factor, tolerance=1e-7):
    """The paper's sufficient condition for a global minimum."""
    matrix, rank = factor @ factor.T, factor.shape[1]
    multipliers = np.diag((matrix - target) @ matrix)
    values, vectors = np.linalg.eigh(target + np.diag(multipliers))
    leading = (vectors[:, -rank:] * values[-rank:]) @ vectors[:, -rank:].T
    np.testing.assert_allclose(matrix, leading, rtol=0, atol=tolerance)


def test_every_example_has_a_test_and_a_place_in_the_gallery():
    gallery = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    for script in (ROOT / "examples").glob("*.py"):
        own_file = ROOT / "tests" / f"test_{script.stem}_example.py"
        assert f"test_{script.stem}" in globals() or own_file.exists()
        assert f"examples/{script.name}" in gallery


def test_forward_rates(run):
    example = run("forward_rates")
    assert_valid(example.result.matrix, 3)
    assert_passes_lagrange_test(example.target, example.result.factor)
    assert example.result.certificate.is_global
    # Four standard errors of a sample correlation.
    assert example.error < 4 / np.sqrt(len(example.shocks))


def test_by_hand(run):
    example = run("by_hand")
    assert_passes_lagrange_test(example.target, example.own.point)
    assert_passes_lagrange_test(example.target, example.ready.point)
    assert example.certificate.is_global


def test_elliptope(run):
    iterates = run("elliptope").iterates
    # The paper prints four decimals.
    np.testing.assert_allclose(iterates[0], [0.9782, 0.8982, 0.9699], atol=1e-4)
    np.testing.assert_allclose(iterates[-1], [-0.4068, -0.6277, -0.4559], atol=1e-4)
    x, y, z = iterates.T
    np.testing.assert_allclose(x**2 + y**2 + z**2 - 2 * x * y * z, 1, atol=1e-14)


def test_sphere(run):
    # Gauss-Bonnet: the turn is the area enclosed.
    assert run("sphere").turn == pytest.approx(4 * np.pi / 8, abs=1e-14)


def test_convergence(run):
    example = run("convergence")
    results = dict(example.results)
    assert results.pop("steepest descent").gradient_norm > 1e-4
    for result in results.values():
        assert result.gradient_norm < 1e-11
        assert_passes_lagrange_test(example.target, result.point, 1e-9)
    assert results["Newton"].iterations <= 10
    assert results["Levenberg-Marquardt"].iterations <= 10


def test_trigger_swap(run):
    example = run("trigger_swap")
    target, weights = example.target, example.weights
    plain, weighted = example.fits.values()

    def residuals(entries):
        factor = entries.reshape(15, 3)
        factor = factor / np.linalg.norm(factor, axis=1, keepdims=True)
        return (weights * (factor @ factor.T - target)).ravel()

    rival = scipy.optimize.least_squares(residuals, plain.factor.ravel())
    distance = np.linalg.norm(residuals(weighted.factor.ravel()))
    assert distance <= np.linalg.norm(rival.fun) + 1e-9
    assert distance < np.linalg.norm(residuals(plain.factor.ravel()))
    assert_passes_lagrange_test(target, plain.factor)


def test_local_minimum(run):
    example = run("local_minimum")
    stuck, best = example.stuck, example.best
    assert not stuck.certificate.is_global
    assert best.certificate.is_global
    assert_passes_lagrange_test(example.target, best.factor)
    assert stuck.certificate.lower_bound <= best.distance < stuck.distance - 0.05

    # The first is a true local minimum: no small turn of the rows helps.
    angles = np.arctan2(*stuck.factor.T)
    nearby = angles + np.random.default_rng(0).normal(scale=0.01, size=(2000, 4))
    misses = np.cos(nearby[:, :, None] - nearby[:, None]) - example.target
    assert np.linalg.norm(misses, axis=(1, 2)).min() > stuck.distance


def test_thomson(run):
    energies = [minimum.cost for minimum in run("thomson").minima.values()]
    assert energies == pytest.approx([3.674234614, 9.985281374, 49.165253058], abs=1e-9)


def test_likelihood(run):
    example = run("likelihood")
    # The model is probabilistic PCA, which Tipping and Bishop solve in closed form.
    values, vectors = np.linalg.eigh(example.sample)
    variance = values[:-2].mean()
    loadings = vectors[:, -2:] * np.sqrt(values[-2:] - variance)
    fitted = example.sizes[:, None] * example.factor
    np.testing.assert_allclose(fitted @ fitted.T, loadings @ loadings.T, atol=1e-7)
    assert example.noise[0] ** 2 == pytest.approx(variance, abs=1e-8)


def test_swaptions(run):
    example = run("swaptions")
    n = len(example.history)

    def matrix_of(angles):
        first, second = angles.reshape(2, n)
        flat = np.cos(second) * [np.cos(first), np.sin(first)]
        factor = np.vstack([flat, np.sin(second)]).T
        return factor @ factor.T

    def residuals(angles):
        matrix = matrix_of(angles)
        variances = np.einsum("si,ij,sj->s", example.swaps, matrix, example.swaps)
        drift = example.trust**0.5 * (matrix - example.history)
        return np.r_[np.sqrt(variances) - example.quotes, drift.ravel()]

    x, y, z = example.historical.factor.T
    start = np.r_[np.arctan2(y, x), np.arcsin(z)]
    rival = scipy.optimize.least_squares(residuals, start, ftol=1e-13, gtol=1e-13)
    assert_valid(example.minimum.matrix, 3)
    assert example.minimum.cost == pytest.approx(2 * rival.cost, rel=1e-9)
    np.testing.assert_allclose(example.minimum.matrix, matrix_of(rival.x), atol=1e-5)


def test_copula(run):
    example = run("copula")
    free = np.triu((example.lags > 0) & (example.lags <= 3))

    def matrix_of(entries):
        upper = np.zeros(free.shape)
        upper[free] = entries
        return upper + upper.T + np.eye(example.n)

    def deviance(entries):
        if np.linalg.eigvalsh(shape := matrix_of(entries))[0] < 1e-3:
            return 1e3
        law = scipy.stats.multivariate_t(shape=shape, df=example.dof)
        return -2 * law.logpdf(example.scores).mean()

    start = example.truth[free]
    rival = scipy.optimize.minimize(deviance, start, jac="3-point", tol=1e-6)
    assert not example.fit.matrix[example.lags > 3].any()
    np.testing.assert_allclose(example.fit.matrix, matrix_of(rival.x), atol=1e-6)
