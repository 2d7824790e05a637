import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.correlation_tools import corr_nearest_factor

from pymanopt_cholesky import ConvergenceWarning, nearest_factor_model
from tests.support import (
    assert_valid,
    distance,
    load,
    random_factor,
    random_target,
    standard,
)


def model(loadings):
    return loadings @ loadings.T + np.diag(1 - np.sum(loadings**2, axis=1))


@pytest.mark.parametrize("factors", [1, 3])
@pytest.mark.parametrize("gaps", [False, True])
def test_a_true_model_is_recovered(factors, gaps):
    rng = np.random.default_rng(0)
    truth = model(random_factor(rng, 20, factors) * rng.uniform(0.3, 0.95, (20, 1)))
    target = truth.copy()
    if gaps:
        target[0, 1:5] = target[1:5, 0] = np.nan
    result = nearest_factor_model(target, factors, missing="ignore")
    assert_allclose(result.matrix, truth, atol=1e-10)
    assert result.loadings.shape == (20, factors)


@pytest.mark.parametrize("factors", [1, 2, 4])
@pytest.mark.parametrize(
    "name", [0, 1, "standard", "market/ecb32", "higham-strabic/fing97"]
)
def test_it_is_never_worse_than_statsmodels(name, factors):
    if isinstance(name, int):
        target = random_target(np.random.default_rng(name), 12)
    else:
        target = standard(30) if name == "standard" else load(name)
    # From some of its random starts, it crawls for minutes on this one.
    steps = 100 if (name, factors) == ("higham-strabic/fing97", 4) else 1000
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            theirs = corr_nearest_factor(
                target, factors, maxiter=steps
            ).corr.to_matrix()
        except np.linalg.LinAlgError:
            # It fails where a variable keeps no variance of its own.
            theirs = np.eye(len(target))
    result = nearest_factor_model(target, factors)
    assert result.distance <= distance(theirs, target) * (1 + 1e-9) + 1e-10
    assert result.distance == pytest.approx(distance(result.matrix, target), abs=1e-12)
    assert_valid(result.matrix)
    assert_allclose(result.matrix, model(result.loadings), atol=1e-14)
    assert np.sum(result.loadings**2, axis=1).max() <= 1


@pytest.mark.parametrize("n, factors", [(1, 1), (2, 5), (6, 2)])
def test_the_identity_needs_no_loadings(n, factors):
    assert_allclose(
        nearest_factor_model(np.eye(n), factors).matrix, np.eye(n), atol=1e-9
    )


def test_a_stopped_fit_is_a_valid_model():
    with pytest.warns(ConvergenceWarning, match="max_time"):
        result = nearest_factor_model(standard(20), 2, max_time=0)
    assert not result.converged
    assert_valid(result.matrix)


def test_a_model_starts_from_its_own_loadings():
    target = 0.9 ** np.abs(np.arange(12)[:, None] - np.arange(12))
    model = nearest_factor_model(target, 2)
    for initial in (model, model.loadings):
        again = nearest_factor_model(target, 2, initial=initial, search=False)
        assert again.distance == pytest.approx(model.distance, rel=1e-9)
