"""What is imported when, on which thread, and on whose clock."""

import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType

import numpy as np
import pytest

import pymanopt_cholesky as pc
from pymanopt_cholesky import imports
from pymanopt_cholesky.api.validation.labels import Labelled
from tests.support import in_a_new_process, standard

PREAMBLE = """
import pickle, sys, time
import numpy as np
import pymanopt_cholesky as pc

def target(n):
    noise = np.triu(np.random.default_rng(0).uniform(-1, 1, (n, n)), 1)
    return noise + noise.T + np.eye(n)
"""


def test_only_the_toolkit_and_named_methods_import_pymanopt():
    script = """
toolkit = {"CholeskyManifold", "Objective", "weighted_distance", "OptimizerOptions",
    "Newton", "LevenbergMarquardt", "LimitedMemoryBFGS", "GeodesicConjugateGradient",
    "LineSearcher", "GeodesicLineSearcher", "custom_cost"}
for name in set(pc.__all__) - toolkit:
    getattr(pc, name)
c = target(6)
for rank in (None, 1, 2):
    for options in ({}, {"weights": abs(c)}, {"upper": 0.9999 + (rank == 1)}):
        result = pc.nearest_correlation(c, rank, hops=1, **options)
        result.certificate, result.rounded(2), pickle.loads(pickle.dumps(result))
    pc.minimize(lambda x: ((x - c) ** 2).sum(), 6, rank, hops=1)
pc.nearest_covariance(c, 2, variances="free", hops=1)
pc.nearest_factor_model(c, 2, hops=1), pc.nearest_correlations([c], 2, hops=1)
pc.certify(c, pc.pca_start(c, 2)), pc.rank_profile(c, [2], hops=1)
pc.correlation_range(result.matrix, np.eye(6, k=1))
for name in ("results-1", "types-1", "stopped-1", "limited-4", "minimum-4"):
    with open(f"tests/stored/{name}.pickle", "rb") as file:
        pickle.load(file)
print("pymanopt" in sys.modules)
"""
    assert in_a_new_process(PREAMBLE + script) == "False"


@pytest.mark.parametrize(
    "call, module",
    [
        ("nearest_correlation(target(4), 2, method='newton'", "pymanopt"),
        ("nearest_correlation(target(5), 1, lower=-0.5", "scipy.sparse.csgraph"),
        ("nearest_correlation(target(60), upper=0.5", "threadpoolctl"),
        ("nearest_correlation(target(400), 2, weights=few, hops=0", "scipy.sparse"),
        ("minimize(lambda x: (x**2).sum(), 3, 2", "autograd"),
    ],
)
def test_no_import_counts_against_max_time(call, module):
    # On this clock, each import takes an hour and nothing else takes any time.
    script = f"""
few = np.eye(400)[np.random.default_rng(0).permutation(400)]
few += few.T
time.perf_counter = lambda: 3600.0 * len(sys.modules)
result = pc.{call}, max_time=1)
print(result.status.name, result.history[-1].time, {module!r} in sys.modules)
"""
    assert in_a_new_process(PREAMBLE + script) == "CONVERGED 0.0 True"


def test_the_clock_stops_only_for_the_thread_that_loads(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def load_twice_over():
        with imports.loading():
            now[0] += 1
            with imports.loading():
                now[0] += 2
        now[0] += 4
        return imports.clock()

    before = imports.clock()
    with ThreadPoolExecutor(1) as other:
        assert other.submit(load_twice_over).result() == 4
    assert imports.clock() - before == pytest.approx(7)


@pytest.mark.parametrize("name", ["pandas", "scipy.sparse"])
def test_a_module_that_another_thread_is_importing_is_not_relied_on(name, monkeypatch):
    labels = [0.5, None, 2.5, 3.5]
    target = Labelled(standard(4), labels, labels)
    weights = Labelled(np.arange(1.0, 5), labels[::-1])
    expected = pc.nearest_correlation(target, 2, weights=weights).__getstate__()
    monkeypatch.setitem(sys.modules, name, ModuleType(name))
    found = pc.nearest_correlation(target, 2, weights=weights).__getstate__()
    assert found["distance"] == expected["distance"]
    assert found["layout"] == expected["layout"]


def test_threads_load_in_turn_and_parents_first(monkeypatch):
    begun, imported = threading.Barrier(2), []

    def import_module(name):
        # The lock is this thread's, so that no other can take it.
        with ThreadPoolExecutor(1) as other:
            assert not other.submit(imports._lock.acquire, blocking=False).result()
        imported.append(name)

    def load(name):
        begun.wait()
        imports.load(name)

    monkeypatch.setattr(imports, "import_module", import_module)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(load, ["one.child", "two.child"]))
    imports.load.cache_clear()
    assert sorted([imported[:2], imported[2:]]) == [
        ["one", "one.child"],
        ["two", "two.child"],
    ]


def test_first_calls_on_many_threads_at_once():
    script = """
from concurrent.futures import ThreadPoolExecutor
sys.modules.update(jax=None, torch=None)  # They would only make this slow.
sys.setswitchinterval(1e-5)
c = target(8)
jobs = [
    lambda: pc.nearest_correlation(c, 1).matrix,
    lambda: pc.nearest_correlation(c, 1, lower=-0.5).matrix,
    lambda: pc.nearest_correlation(c, 2).certificate,
    lambda: pc.nearest_correlation(c, 2, method="newton", hops=0).matrix,
    lambda: pc.CholeskyManifold(3, 2),
    lambda: pc.GeodesicLineSearcher(),
    lambda: __import__("pandas"),
]
with ThreadPoolExecutor(len(jobs)) as pool:
    print(len(list(pool.map(lambda job: job(), jobs))))
"""
    assert in_a_new_process(PREAMBLE + script) == "7"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_can_load_while_a_thread_of_its_parent_does():
    script = """
        import os, threading, warnings
        from pymanopt_cholesky.imports import load, loading

        warnings.simplefilter("ignore", DeprecationWarning)  # Of a fork with threads.
        holder = threading.Thread(target=(held := loading()).__enter__)
        holder.start(), holder.join()
        if not os.fork():
            os._exit(load("math").floor(7.5))
        print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
        os._exit(0)
    """
    assert in_a_new_process(script) == "7"
