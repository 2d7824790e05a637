"""What a batch hands to an executor, and batches on a real Dask cluster."""

import os
from concurrent.futures import Executor, Future, wait

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

from pymanopt_cholesky import BatchError, nearest_correlations, thresholds
from pymanopt_cholesky.api import executors
from tests.support import random_target, standard

RNG = np.random.default_rng(0)
TARGETS = [random_target(RNG, 12) for _ in range(8)]
WEIGHTS = 1 + np.abs(TARGETS[0])


class Queue(Executor):
    """Runs one task each time that it is waited for."""

    def __init__(self, workers, monkeypatch):
        self._max_workers, self.waiting, self.most, self.options = workers, [], 0, []
        monkeypatch.setattr(executors, "wait", self.wait)

    def submit(self, task, *arguments):
        self.waiting.append((future := Future(), task, arguments))
        self.most = max(self.most, len(self.waiting))
        self.options.append(arguments[1])
        return future

    def wait(self, futures, return_when):
        future, task, arguments = self.waiting.pop(0)
        future.set_result(task(*arguments))
        return wait(futures, return_when=return_when)


@pytest.mark.parametrize(
    "wrap, limit, workers, most",
    [
        (np.asarray, 5, 2, 5),
        (pd.DataFrame, 5, 2, 5),
        (np.ndarray.tolist, 12, 2, 3),  # Python's floats take four times the room.
        (np.asarray, 0, 3, 4),
        (np.asarray, 100, 2, 7),
    ],
)
def test_what_waits_is_limited_but_no_worker_is_idle(
    wrap, limit, workers, most, monkeypatch
):
    monkeypatch.setattr(thresholds, "IN_FLIGHT_BYTES", limit * TARGETS[0].nbytes)
    monkeypatch.setattr(thresholds, "IN_FLIGHT_TASKS", 7)
    queue = Queue(workers, monkeypatch)
    results = nearest_correlations(map(wrap, TARGETS), executor=queue)
    assert queue.most == most
    assert_same(results, nearest_correlations(TARGETS))


@pytest.mark.parametrize("wrap", [np.array, pd.DataFrame, np.ndarray.tolist])
def test_an_option_is_copied_once_for_each_value(wrap, monkeypatch):
    weights, queue = wrap(WEIGHTS.copy()), Queue(2, monkeypatch)
    lower = np.where(np.eye(12), np.nan, -0.9)

    def scenarios():
        weights[:] = wrap(WEIGHTS)
        yield from TARGETS[:3]
        weights[:] = wrap(WEIGHTS**2)
        yield from TARGETS[3:6]

    options = {"weights": weights, "lower": lower}
    results = nearest_correlations(scenarios(), executor=queue, **options)
    assert len({id(each["weights"]) for each in queue.options}) == 2
    assert len({id(each["lower"]) for each in queue.options}) == 1
    assert_same(results, nearest_correlations(scenarios(), **options))


def test_a_change_of_labels_is_a_change(monkeypatch):
    weights = pd.Series(np.arange(1.0, 13))

    def scenarios():
        for _ in range(2):
            weights.index = weights.index[::-1]
            yield pd.DataFrame(TARGETS[0])

    queue = Queue(2, monkeypatch)
    results = nearest_correlations(scenarios(), executor=queue, weights=weights)
    assert_same(results, nearest_correlations(scenarios(), weights=weights))
    assert results[0].distance != pytest.approx(results[1].distance)


def test_a_list_of_targets_copies_no_option(monkeypatch):
    queue = Queue(2, monkeypatch)
    nearest_correlations(TARGETS[:2], executor=queue, weights=WEIGHTS)
    assert [each["weights"] is WEIGHTS for each in queue.options] == [True, True]


def assert_same(results, expected):
    for one, other in zip(results, expected, strict=True):
        assert one.converged
        assert_allclose(one.matrix, other.matrix, rtol=0, atol=1e-8)


# Dask's own start-up and shut-down warn of deprecations and open sockets.
on_dask = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::ResourceWarning"
)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path_factory.mktemp("dask")),
        silence_logs=50,
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


LAGS = np.abs(np.arange(12)[:, None] - np.arange(12))
NAMES = list("abcdefghijkl")


@on_dask
@pytest.mark.parametrize(
    "options",
    [
        {"tied": pd.DataFrame(LAGS, NAMES, NAMES).iloc[::-1]},
        {"max_condition": 30, "weights": WEIGHTS.tolist()},
        {"tied": LAGS, "max_condition": 30, "upper": 0.3},
        {"min_eigenvalue": 0.01},
    ],
    ids=" ".join,
)
def test_ties_gaps_and_condition_limits_on_a_cluster(client, options):
    targets = [
        pd.DataFrame(np.where(LAGS > 8, np.nan, each), NAMES, NAMES)
        for each in TARGETS[:3]
    ]
    options = {**options, "missing": "ignore"}
    results = nearest_correlations(iter(targets), executor=client, **options)
    assert_same(results, nearest_correlations(targets, **options))
    for result in results:
        assert result.certificate.is_global and list(result.matrix) == NAMES
        assert np.array_equal(result.filled, LAGS > 8)
        if "tied" in options:
            assert np.ptp(result.matrix.to_numpy()[LAGS == 2]) == 0
        if "max_condition" in options:
            assert np.linalg.cond(result.matrix) <= 30 * (1 + 1e-10)


@on_dask
def test_an_option_goes_to_a_cluster_once(client):
    sent = []

    class Counted:
        def __array__(self, dtype=None, copy=None):
            return WEIGHTS

        def __reduce__(self):
            sent.append(self)
            return np.array, (WEIGHTS,)

    def times_pickled(targets):
        sent.clear()
        executor = client.get_executor()
        results = nearest_correlations(targets, executor=executor, weights=Counted())
        assert_same(results, nearest_correlations(targets, weights=WEIGHTS))
        return len(sent)

    assert times_pickled(TARGETS) == times_pickled(TARGETS[:1])


@on_dask
def test_a_large_option_draws_no_warning_and_a_bad_one_fails_each_target(client):
    with pytest.raises(BatchError, match="2 of 2 .*\n.*weights"):
        nearest_correlations(
            TARGETS[:2], executor=client, weights=np.ones((1200, 1200))
        )


@on_dask
def test_a_cluster_gets_a_task_for_each_worker_however_large(client, monkeypatch):
    monkeypatch.setattr(thresholds, "IN_FLIGHT_BYTES", 0)
    waiting = []

    def counted(futures, return_when):
        waiting.append(len(futures))
        return wait(futures, return_when=return_when)

    monkeypatch.setattr(executors, "wait", counted)
    nearest_correlations(iter(TARGETS), executor=client)
    assert max(waiting) == 3


@on_dask
def test_equal_targets_get_results_of_their_own(client):
    first, second = nearest_correlations([TARGETS[0]] * 2, executor=client)
    assert first is not second


@on_dask
def test_a_cluster_survives_the_death_of_the_worker_that_holds_an_option(
    client, tmp_path
):
    marker, matrix = str(tmp_path / "died"), standard(12)

    class Fatal:
        """A target that ends the first worker to read it."""

        def __array__(self, dtype=None, copy=None):
            if not os.path.exists(marker):
                os.mkdir(marker)
                os._exit(1)
            return matrix

    options = {"rank": 3, "weights": np.arange(1.0, 13), "hops": 0}
    results = nearest_correlations(
        [Fatal(), matrix], executor=client.get_executor(), **options
    )
    assert os.path.exists(marker)
    assert_same(results, nearest_correlations([matrix] * 2, **options))
    assert all(result.certificate.is_global for result in results)
