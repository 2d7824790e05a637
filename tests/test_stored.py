"""What users stored with a release still opens, whole."""

import json
import pickle

import numpy as np
import pymanopt
import pytest
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean

from pymanopt_cholesky import nearest_correlation
from tests import stored
from tests.support import ROOT

FOLDER = ROOT / "tests" / "stored"


def opened(name):
    return pickle.loads((FOLDER / name).read_bytes())


def test_results_of_format_one_open():
    for old, new in zip(opened("results-1.pickle"), stored.results(), strict=True):
        assert_allclose(old.matrix, new.matrix, atol=1e-8)
        assert np.array_equal(old.filled, new.filled)
        assert old.report()["is_global"] == new.certificate.is_global


def test_every_public_type_of_format_one_opens():
    old, new = opened("types-1.pickle"), stored.types()
    assert list(old) == list(new)
    for name in new:
        assert type(old[name]) is type(new[name])
        assert str(old[name])
        for attribute in (each for each in dir(new[name]) if each[0] != "_"):
            before, now = getattr(old[name], attribute), getattr(new[name], attribute)
            assert np.ndim(before) == np.ndim(now), (name, attribute)
            if attribute in ("matrix", "distance", "distances", "eigenvalues"):
                assert_allclose(before, now, atol=1e-6, err_msg=name)


def test_unconverged_results_of_format_one_keep_their_reason():
    for old, new in zip(opened("stopped-1.pickle"), stored.stopped(), strict=True):
        assert (old.converged, old.message) == (False, new.message)


def test_the_other_public_objects_of_format_one_work():
    old, new = opened("tools-1.pickle"), stored.tools()
    assert [type(each) for each in old.values()] == list(map(type, new.values()))
    assert old["functions"] == new["functions"]
    assert str(old["BatchError"]) == str(new["BatchError"])
    old["CholeskyManifold"].check_point(new["CholeskyManifold"].random_point())
    before, now = (nearest_correlation(each["correlation_of"]) for each in (old, new))
    assert_allclose(before.matrix, now.matrix, atol=1e-12)
    line = Euclidean(1)
    cost = pymanopt.function.autograd(line)(lambda x: (x[0] - 3) ** 2)
    for name in ("Newton", "LevenbergMarquardt", "GeodesicConjugateGradient"):
        assert old[name].run(pymanopt.Problem(line, cost)).point == pytest.approx(3)


def test_the_report_still_says_what_format_one_said():
    old = json.loads((FOLDER / "report-1.json").read_text())
    new = stored.report().report()
    assert set(old) <= set(new)
    for before, now in zip(old["largest_changes"], new["largest_changes"], strict=True):
        assert now == pytest.approx(before, abs=1e-6)
    for key in set(old) - {"package_version", "reason", "largest_changes"}:
        assert new[key] == pytest.approx(old[key], abs=1e-7), key
