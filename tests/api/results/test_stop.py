"""The status of a result, and its words."""

import numpy as np
import pytest

from pymanopt_cholesky import ConvergenceWarning, Status, nearest_correlation
from pymanopt_cholesky.api.results.stop import explain_stop, in_terms
from pymanopt_cholesky.cli.messages import TERMS
from pymanopt_cholesky.solvers.monitor import Monitor
from tests import stored
from tests.support import standard


def test_each_way_to_end_has_its_status():
    assert nearest_correlation(np.eye(2)).status is Status.CONVERGED
    assert [each.status.name for each in stored.stopped()] == [
        *("TIME_LIMIT", "ITERATION_LIMIT", "INTERRUPTED", "CONSTRAINTS_NOT_MET"),
        *("RANK_INFEASIBLE", "ITERATION_LIMIT", "TIME_LIMIT"),
    ]


def test_every_status_has_words_of_its_own_in_python_and_in_the_command():
    stops = [explain_stop(status, "auto", Monitor(1.0, 5)) for status in Status]
    with in_terms(TERMS):
        flagged = {stop.words() for stop in stops}
    assert len({stop.message for stop in stops}) == len(flagged) == len(Status)
    assert not any("$" in words or "_" in words for words in flagged)


def test_other_terms_change_what_is_said_and_not_what_is_stored():
    warning = pytest.warns(ConvergenceWarning, match="--max-iterations of 1")
    with in_terms(TERMS), warning:
        result = nearest_correlation(standard(30), 2, max_iterations=1)
        assert "--max-iterations of 1" in str(result)
    assert result.report()["message"] == "max_iterations of 1 was reached"
    assert result.message in str(result)
