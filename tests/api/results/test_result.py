import json
import pickle

import numpy as np
import pandas as pd
import pytest

from pymanopt_cholesky import nearest_correlation
from tests import stored
from tests.support import random_target, standard


@pytest.mark.parametrize("rank", [None, 3])
def test_what_is_read_late_ignores_changes_to_the_inputs_and_outputs(rank):
    target, weights = standard(12), np.arange(1.0, 13)
    expected = nearest_correlation(target, rank, weights=weights)
    result = nearest_correlation(target, rank, weights=weights)
    report = expected.report()
    target[:], weights[:], result.matrix[:] = 0, 0, 0
    assert np.array_equal(result.factor, expected.factor)
    result.factor[:] = 0
    assert result.report() == report


def test_the_report_matches_the_matrices():
    target = random_target(np.random.default_rng(0), 600)
    result = nearest_correlation(target, 2, search=False, min_eigenvalue=0.1)
    report = json.loads(json.dumps(result.report(), allow_nan=False))
    assert report["smallest_eigenvalue_before"] == pytest.approx(
        np.linalg.eigvalsh(target)[0]
    )
    largest = np.sort(np.abs(np.triu(result.matrix - target)), axis=None)[::-1][:5]
    for change, size in zip(report["largest_changes"], largest, strict=True):
        assert change["before"] == target[change["row"], change["column"]]
        assert abs(change["after"] - change["before"]) == pytest.approx(size)
    claimed = float(str(result).split("within ")[1].split("%")[0])
    true = 100 * (result.distance / report["lower_bound"] - 1)
    assert true <= claimed <= 1.1 * true


def test_a_pickle_keeps_everything():
    labelled = pd.DataFrame(standard(3), list("abc"), list("abc"))
    for result in [*stored.results(), nearest_correlation(labelled, 2)]:
        copy = pickle.loads(pickle.dumps(result))
        assert type(copy.matrix) is type(result.matrix)
        for name in ("matrix", "factor", "filled"):
            assert np.array_equal(getattr(copy, name), getattr(result, name))
        assert (str(copy), copy.history) == (str(result), result.history)
        assert np.array_equal(
            copy.certificate.multipliers, result.certificate.multipliers
        )


def test_a_pickle_is_about_the_size_of_the_factor():
    result = nearest_correlation(standard(400), 5)
    assert len(pickle.dumps(result)) < 2 * result.factor.nbytes < result.matrix.nbytes


def test_a_pickled_result_asks_for_the_target_to_plot():
    copy = pickle.loads(pickle.dumps(nearest_correlation(standard(5), 2)))
    with pytest.raises(ValueError, match=r"plot\(target\)"):
        copy.plot()
    assert len(copy.plot(standard(5)).axes) >= 5
