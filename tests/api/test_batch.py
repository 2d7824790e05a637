import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pymanopt_cholesky import (
    BatchError,
    ConvergenceWarning,
    nearest_correlation,
    nearest_correlations,
)
from tests.support import standard

TARGETS = [standard(12) ** power for power in np.linspace(1, 1.5, 8)]


def distances(results):
    return [result.distance for result in results]


@pytest.fixture(scope="module")
def expected():
    return pytest.approx(
        distances(nearest_correlation(target, 3) for target in TARGETS)
    )


def test_results_come_in_order_and_in_silence(expected, capsys):
    assert distances(nearest_correlations(iter(TARGETS), 3)) == expected
    assert capsys.readouterr() == ("", "")
    nearest_correlations(TARGETS, 3, progress=True)
    assert "8/8" in capsys.readouterr().err


def test_a_warm_start_begins_nearer_and_copes_with_a_change_of_size(expected):
    *warm, other = nearest_correlations([*TARGETS, standard(5)], 3, warm_start=True)
    cold = nearest_correlation(TARGETS[-1], 3)
    assert distances(warm) == expected
    assert warm[-1].history[0].cost < cold.history[0].cost
    assert other.matrix.shape == (5, 5)


@pytest.mark.parametrize("pool", ["none", "threads", "processes"])
def test_a_bad_target_loses_none_of_the_others(pool, expected):
    executor = {
        "none": lambda: None,
        "threads": lambda: ThreadPoolExecutor(2),
        "processes": lambda: ProcessPoolExecutor(
            2, multiprocessing.get_context("spawn")
        ),
    }[pool]()
    with pytest.raises(
        BatchError, match="position 2: ValueError: target must be a square"
    ) as caught:
        nearest_correlations(
            [*TARGETS[:2], np.ones((2, 3)), *TARGETS[2:]], 3, executor=executor
        )
    if executor:
        executor.shutdown()
    assert list(caught.value.errors) == [2]
    assert caught.value.results.pop(2) is None
    assert distances(caught.value.results) == expected


def test_warnings_name_their_position():
    with (
        ThreadPoolExecutor(2) as executor,
        pytest.warns(ConvergenceWarning, match="position 1"),
    ):
        nearest_correlations(
            [np.ones((12, 12)), TARGETS[0]], 3, executor=executor, max_time=0
        )


def test_tasks_use_one_blas_thread_and_give_the_others_back():
    def threads():
        return {
            each["num_threads"]
            for each in threadpool_info()
            if each["user_api"] == "blas"
        }

    seen = set()
    with threadpool_limits(2), ThreadPoolExecutor(3) as executor:
        before = threads()
        nearest_correlations(
            TARGETS[:3], 3, executor=executor, callback=lambda _: seen.update(threads())
        )
        assert (seen, threads()) == ({1}, before)


@pytest.mark.parametrize("wrap", [np.asarray, pd.DataFrame])
def test_a_generator_may_reuse_its_buffers(wrap):
    buffer, weights, ready = wrap(np.eye(12)), np.ones(12), threading.Event()

    def scenarios():
        for position, target in enumerate(TARGETS):
            buffer[:], weights[0] = target, 1 + position
            yield buffer
        ready.set()

    with ThreadPoolExecutor(1, initializer=ready.wait) as executor:
        results = nearest_correlations(
            scenarios(), 3, executor=executor, weights=weights
        )
    in_turn = nearest_correlations(scenarios(), 3, weights=weights)
    assert distances(results) == pytest.approx(distances(in_turn))
    assert len(set(distances(results))) == len(TARGETS)


def test_mistakes_in_the_call_are_raised_at_once():
    with pytest.raises(TypeError, match="'ranks'"):
        nearest_correlations(TARGETS, ranks=3)
    with (
        ThreadPoolExecutor(1) as executor,
        pytest.raises(ValueError, match="warm_start"),
    ):
        nearest_correlations(TARGETS, executor=executor, warm_start=True)
