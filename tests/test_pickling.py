"""What users stored with a release still opens, whole."""

import json
import pickle
import pickletools
import subprocess
import sys

import numpy as np
import pandas as pd
import pymanopt
import pytest
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean

from pymanopt_cholesky import (
    correlation_of,
    nearest_correlation,
    nearest_factor_model,
)
from tests import stored
from tests.support import ROOT

FOLDER = ROOT / "tests" / "stored"


def opened(name):
    return pickle.loads((FOLDER / name).read_bytes())


@pytest.mark.parametrize("name", [f"results-{k}.pickle" for k in (1, 2, 3, 4)])
def test_results_open(name):
    for old, new in zip(opened(name), stored.results(), strict=True):
        assert_allclose(old.matrix, new.matrix, atol=1e-8)
        assert np.array_equal(old.filled, new.filled)
        assert old.report()["is_global"] == new.certificate.is_global
        assert_allclose(old.rounded(2), new.matrix, atol=0.02)
        assert_allclose(old.cholesky(), new.cholesky(), atol=1e-6)


def test_limits_and_later_types_open():
    (tied, free, shrunk, ranges), new = opened("limited-4.pickle"), stored.limited()
    for old, fresh in zip((tied, free, shrunk), new, strict=False):
        assert_allclose(old.matrix, fresh.matrix, atol=1e-8)
        assert str(old).splitlines()[0] == str(fresh).splitlines()[0]
    rounded = tied.rounded(2)
    assert (
        rounded.loc["a", "b"] == rounded.loc["b", "c"]
        and rounded.loc["a", "c"] <= 0.555
    )
    assert np.linalg.cond(rounded) <= 5 and np.linalg.eigvalsh(free.rounded(1))[0] >= 2
    assert_allclose(ranges, new[3], atol=1e-12)


def test_linear_limits_open():
    weights = np.array([1.0, -1, 0.5])
    for old, new in zip(opened("linear-5.pickle"), stored.linear(), strict=True):
        assert_allclose(old.matrix, new.matrix, atol=1e-8)
        rounded = old.rounded(2).to_numpy()
        assert np.triu(rounded, 1).sum() == pytest.approx(0.9, abs=1e-12)
        assert weights @ rounded @ weights <= 1.5 + 1e-12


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


def test_a_minimum_opens_with_its_limits_and_its_proof():
    for old, new in zip(opened("minima-5.pickle"), stored.minima(), strict=True):
        assert_allclose(old.matrix, new.matrix, atol=1e-6)
        assert old.is_global and old.lower_bound == pytest.approx(new.cost, abs=1e-5)
        assert np.shape(old.loadings) == np.shape(new.loadings)
        assert list(old.matrix.index) == list(old.factor.index) == list("abc")
    first = opened("minima-5.pickle")[0]
    assert first.matrix.loc["a", "b"] == 0.9 and first.min_eigenvalue == 0.05


def test_a_minimum_opens_with_its_history():
    old, new = opened("minimum-4.pickle"), stored.minimum()
    assert_allclose(old.matrix, new.matrix, atol=1e-8)
    assert [each.stage for each in old.history[-2:]] == ["descent", "search"]
    assert old.history[0].cost > old.history[-1].cost == pytest.approx(new.cost)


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
    everything += (stored.linear(),)
    data = pickle.dumps([model, sample, everything])
    words = {word for _, word, _ in pickletools.genops(data) if isinstance(word, str)}
    assert {word for word in words if "pymanopt_cholesky" in word} == {
        "pymanopt_cholesky"
    }
    model_copy, sample_copy, _ = pickle.loads(data)
    assert model_copy.loadings.equals(model.loadings)
    assert list(nearest_correlation(sample_copy).matrix) == list(stored.INVALID)


@pytest.mark.parametrize("name", ["labelled-2.pickle", "labelled-3.pickle"])
def test_labelled_results_open(name):
    for old, new in zip(opened(name), stored.labelled(), strict=True):
        assert_allclose(old.matrix, new.matrix, atol=1e-8)
        assert list(old.matrix.index) == list(old.matrix.columns) == list("abc")


DAYS = pd.date_range("2024-01-01", periods=3, name="day")


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(list("abc"), name="asset"),
        pd.Index(["a", None, "c"], dtype="string[pyarrow]"),
        pd.Index([0.5, np.nan, 2]),
        pd.Index([1, "b", (2, 3)], tupleize_cols=False),
        pd.RangeIndex(3),
        pd.CategoricalIndex(list("bca"), list("cbad"), ordered=True),
        pd.MultiIndex.from_arrays([list("aab"), DAYS]),
        DAYS,
        DAYS.tz_localize("Europe/Amsterdam"),
        pd.date_range("2024-03-30", periods=3, tz="Europe/Amsterdam"),  # Clocks change.
        DAYS.to_period("D"),
        DAYS - DAYS[0],
    ],
    ids=lambda index: str(index.dtype),
)
def test_labels_are_stored_plain_and_come_back_whole(index):
    target = pd.DataFrame(stored.INVALID.to_numpy(), index, index)
    for result in (nearest_correlation(target), nearest_factor_model(target, 1)):
        matrix, data = result.matrix, pickle.dumps(result)
        assert not any(name in data for name in (b"pandas", b"pyarrow", b"pytz"))
        again = pickle.loads(pickle.dumps(pickle.loads(data)))
        pd.testing.assert_frame_equal(again.matrix, matrix)


def test_pairs_of_tables_are_stored_plain():
    for pair, kept in zip(stored.tables(), opened("tables-4.pickle"), strict=True):
        again = pickle.loads(data := pickle.dumps(pair))
        assert b"pandas" not in data and type(again) is type(kept) is type(pair)
        assert_allclose(kept, pair, atol=1e-9)
        for old, new in zip(pair, again, strict=True):
            assert type(new) is type(old)
            pd.testing.assert_frame_equal(pd.DataFrame(new), pd.DataFrame(old))


def test_the_names_that_the_latest_numpy_writes_open():
    # Protocol 5, as pandas and Dask use it, names a module that no NumPy 1 has.
    data = pickle.dumps(nearest_correlation(stored.INVALID), protocol=5)
    assert b"numpy._core.numeric" in data
    assert pickle.loads(data).certificate.is_global


def test_labelled_results_open_where_there_is_no_pandas():
    script = (
        "import pickle, sys; sys.modules.update(pandas=None, pyarrow=None); "
        "result = pickle.load(sys.stdin.buffer)[0]; print(result, result.matrix.shape)"
    )
    data = (FOLDER / "labelled-3.pickle").read_bytes()
    output = subprocess.check_output(
        [sys.executable, "-c", script], input=data, cwd=ROOT
    )
    assert b"a / b" in output and b"(3, 3)" in output


def test_the_report_still_says_what_format_one_said():
    old = json.loads((FOLDER / "report-1.json").read_text())
    new = stored.report().report()
    assert set(old) <= set(new)
    for before, now in zip(old["largest_changes"], new["largest_changes"], strict=True):
        assert now == pytest.approx(before, abs=1e-6)
    for key in set(old) - {"package_version", "reason", "largest_changes"}:
        assert new[key] == pytest.approx(old[key], abs=1e-7), key
