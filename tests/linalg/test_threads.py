from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pymanopt_cholesky import minimize
from pymanopt_cholesky.linalg.threads import one_thread
from tests.support import in_a_new_process


def limits():
    return [
        each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_overlapping_holds_leave_the_limits_as_they_were(order):
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        # In the first thread, since some libraries keep a limit for each thread.
        outer = first.submit(threadpool_limits, 2).result()
        before = first.submit(limits).result()
        holds = [(first, one_thread()), (second, one_thread())]
        for worker, hold in holds:
            worker.submit(hold.__enter__).result()
            assert set(worker.submit(limits).result()) == {1}
        for worker, hold in holds[::order]:
            worker.submit(hold.__exit__, None, None, None).result()
        assert first.submit(limits).result() == before
        first.submit(outer.restore_original_limits).result()


def test_libraries_are_searched_for_once_and_again_after_an_import():
    script = """
        import numpy, threadpoolctl
        from pymanopt_cholesky.linalg.threads import one_thread

        searches, search = [], threadpoolctl.ThreadpoolController.__init__
        threadpoolctl.ThreadpoolController.__init__ = lambda self: searches.append(
            search(self)
        )
        for _ in range(5):
            with one_thread():
                pass
        print(len(searches))

        import scipy.linalg  # Its wheel brings a BLAS of its own.

        with threadpoolctl.threadpool_limits(2), one_thread():
            found = threadpoolctl.ThreadpoolController().select(user_api="blas")
            print({each["num_threads"] for each in found.info()})
    """
    assert in_a_new_process(script).split() == ["1", "{1}"]


def test_a_users_cost_keeps_numpys_threads_and_gets_scipys_back():
    def own(package):
        found = threadpool_info()
        return [x["num_threads"] for x in found if f"{package}.libs" in x["filepath"]]

    def cost(matrix):
        seen.append((own("numpy"), own("scipy")))
        return 0.0

    with threadpool_limits(2):
        seen, before = [], (own("numpy"), own("scipy"))
        minimize(cost, 60, 2, gradient=lambda matrix: 0 * matrix, search=False)
        assert seen[0] == (before[0], [1] * len(before[1]))
        assert (own("numpy"), own("scipy")) == before
