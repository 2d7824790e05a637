from pymanopt_cholesky.solvers.backtracking import backtrack


def test_the_longest_acceptable_step_is_taken_or_else_the_last():
    def search(limit):
        return backtrack(lambda length: 8 * length, lambda _, x: x < 3, 0.5, limit)

    assert search(10) == (2, True)
    assert search(2) == (4, False)
