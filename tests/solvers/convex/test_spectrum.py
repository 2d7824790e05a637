"""The step on the spectrum, against its definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky.linalg.packed import pack
from pymanopt_cholesky.solvers.convex.spectrum import Spectrum


@pytest.mark.parametrize("negative", [0, 2, 7, 9])
def test_the_step_on_the_spectrum_and_its_derivative(negative):
    rng = np.random.default_rng(negative)
    basis = np.linalg.qr(rng.normal(size=(9, 9)))[0]
    values = rng.uniform(0.5, 2, 9) * np.where(np.arange(9) < negative, -1, 1)
    state, change = pack((basis * values) @ basis.T), rng.normal(size=45)
    here, ahead, behind = (
        Spectrum(state + step * change, None, np.float64) for step in (0, 1e-6, -1e-6)
    )
    assert_allclose(here.matrix, pack((basis * values.clip(0)) @ basis.T), atol=1e-13)
    assert_allclose(here.matrix - here.dual, state, atol=1e-13)
    slope = (ahead.matrix - behind.matrix) / 2e-6
    assert_allclose(here.derivative(np.float64)[0](change), slope, atol=1e-7)


def test_on_a_face_the_dual_takes_the_rest_of_the_state():
    rng = np.random.default_rng(0)
    state, null = rng.normal(size=45), rng.normal(size=(9, 3))
    here = Spectrum(state, null, np.float64)
    assert_allclose(here.root(1).T @ null, 0, atol=1e-13)
    assert_allclose(here.matrix - here.dual, state, atol=1e-13)
