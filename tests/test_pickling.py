"""What users stored with a release still opens, whole."""

import json
import pickle
import pickletools
import subprocess
import sys

import numpy as np
import pymanopt
import pytest
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean

from pymanopt_cholesky import correlation_of, nearest_correlation, nearest_factor_model
from tests import stored
from tests.support import ROOT

FOLDER = ROOT / "tests" / "stored"


def opened(name):
    return pickle.loads((FOLDER / name).read_bytes())


@pytest.mark.parametrize("name", ["results-1.pickle", "results-2.pickle"])
def test_results_open(name):
    for old, new in zip(opened(name), stored.results(), strict=True):
        assert_allclose(old.matrix, new.matrix, atol=1e-8)
        assert np.array_equal(old.filled, new.filled)
        assert old.report()["is_global"] == new.certificate.is_global


@pytest.mark.parametrize("file", ["types-1.pickle", "types-2.pickle"])
def test_every_public_type_opens(file):
    old, new = opened(file), stored.types()
    assert list(old) == list(new)
    for name in new:
        assert type(old[name]) is type(new[name])
        assert str(old[name])
        for attribute in (each for each in dir(new[name]) if each[0] != "_"):
            before, now = getattr(old[name], attribute), getattr(new[name], attribute)
            assert np.ndim(before) == np.ndim(now), (name, attribute)
            if attribute in ("matrix", "distance", "distances", "eigenvalues"):
                assert_allclose(before, now, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("name", ["stopped-1.pickle", "stopped-2.pickle"])
def test_unconverged_results_keep_their_reason(name):
    for old, new in zip(opened(name), stored.stopped(), strict=True):
        assert (old.converged, old.message) == (False, new.message)
        assert old.status is new.status


@pytest.mark.parametrize("file", ["tools-1.pickle", "tools-2.pickle"])
def test_the_other_public_objects_work(file):
    old, new = opened(file), stored.tools()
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


def test_a_fresh_interpreter_needs_no_import_to_open_them():
    script = "import pickle, sys; print(len(pickle.load(sys.stdin.buffer)))"
    for name in ("types-1.pickle", "tools-1.pickle"):
        data = (FOLDER / name).read_bytes()
        output = subprocess.check_output(
            [sys.executable, "-c", script], input=data, cwd=ROOT
        )
        assert int(output) == len(opened(name))


def test_new_pickles_name_only_the_package_and_keep_labels():
    model = nearest_factor_model(stored.INVALID, 1)
    sample = correlation_of(stored.INVALID)
    everything = stored.results(), stored.types(), stored.stopped(), stored.tools()
    data = pickle.dumps([model, sample, everything])
    words = {word for _, word, _ in pickletools.genops(data) if isinstance(word, str)}
    assert {word for word in words if "pymanopt_cholesky" in word} == {
        "pymanopt_cholesky"
    }
    model_copy, sample_copy, _ = pickle.loads(data)
    assert model_copy.loadings.equals(model.loadings)
    assert list(nearest_correlation(sample_copy).matrix) == list(stored.INVALID)


def test_the_report_still_says_what_format_one_said():
    old = json.loads((FOLDER / "report-1.json").read_text())
    new = stored.report().report()
    assert set(old) <= set(new)
    for before, now in zip(old["largest_changes"], new["largest_changes"], strict=True):
        assert now == pytest.approx(before, abs=1e-6)
    for key in set(old) - {"package_version", "reason", "largest_changes"}:
        assert new[key] == pytest.approx(old[key], abs=1e-7), key
