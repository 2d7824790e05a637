"""Weights, gaps and limits as the benchmarks pose them."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import mixes, workloads
from benchmarks.speed.scale import returns
from pymanopt_cholesky import nearest_correlation
from pymanopt_cholesky.cli import main
from tests.support import assert_valid, load, standard

# On the leading blocks of sp452, of 100 and of 200 stocks.
DISTANCES = {
    "ragged": (0.042240622, 0.50353785),
    "holes": (0.077583426, 2.0501232),
    "tiers": (1.2320301, 5.4075084),
    "wide": (0.20352557, 1.4568225),
    "stress": (0.95262634, 1.8246625),
    "banded": (2.4524405, 4.1628448),
    "desks": (1.5687219, 6.8956016),
}


@pytest.mark.parametrize("n", [100, 200])
@pytest.mark.parametrize("make", workloads.SELF_CONTAINED)
def test_known_distances(make, n):
    target, options = make(load("market/sp452")[:n, :n], 0)
    result = nearest_correlation(target, **options)
    figure = DISTANCES[make.__name__][n == 200]
    assert result.distance == pytest.approx(figure, abs=1e-7 * max(1, figure))
    assert result.certificate.is_global
    assert_valid(result.matrix, floor=options.get("min_eigenvalue", 0))


@pytest.mark.parametrize("make", workloads.SELF_CONTAINED)
def test_another_base_is_proven(make):
    target, options = make(standard(60), 1)
    assert mixes.fault(target, {"min_eigenvalue": 0.0} | options) == ""


def test_a_band_with_nearly_free_multipliers_is_proven_in_few_steps():
    # The last digits of the zeros wait on a long drift of the multipliers.
    base = 0.9 * np.corrcoef(returns(300).T) + 0.1 * np.eye(300)
    target, options = workloads.banded(base, 0)
    result = nearest_correlation(target, **options, max_iterations=60)
    assert_valid(result.matrix)
    assert np.all(result.matrix[options["fixed"]] == 0)
    assert result.distance == pytest.approx(11.2631417, rel=1e-7)
    assert result.certificate.is_global
    assert_allclose(result.factor @ result.factor.T, result.matrix, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "n, figure", [(93, 1213.55316), (200, 927.42464), (587, 4265.1736)]
)
def test_the_command_repairs_under_a_hedge_funds_weights(
    n, figure, tmp_path, monkeypatch
):
    target, weights = load("qsdpnal/hedge93"), load("qsdpnal/hedge93", "weights")
    if n > 93:
        target, options = workloads.hedge(load("qsdpnal/lymph587")[:n, :n], 0, weights)
        weights = options["weights"]
    monkeypatch.chdir(tmp_path)
    np.save("c.npy", target)
    np.save("w.npy", weights)
    assert (
        main(["c.npy", "--weights", "w.npy", "-o", "x.npy", "--report", "r.json"]) == 0
    )
    matrix = np.load("x.npy")
    assert_valid(matrix)
    distance = np.sqrt(np.sum(weights * (matrix - target) ** 2))
    assert distance == pytest.approx(figure, rel=1e-7)
    assert json.loads(Path("r.json").read_text())["is_global"]


@pytest.mark.parametrize("seed", range(150))
def test_random_mixes_are_solved_and_proven(seed):
    assert mixes.fault(*mixes.mix(seed)) == ""


@pytest.mark.parametrize("seed", [2531, 28935])
def test_a_correction_that_undoes_its_step_does_not_cycle(seed):
    assert mixes.fault(*mixes.mix(seed)) == ""


@pytest.mark.parametrize("seed", [14413, 16510, 118555])
def test_limits_are_met_beside_two_levels_of_weight_far_apart(seed):
    assert mixes.fault(*mixes.mix(seed)) == ""
