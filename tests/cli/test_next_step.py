"""Ties, conditions, free variances, ranges, shrinking and rank measures, by flag."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import copula_correlation, nearest_correlation
from tests import conic
from tests.support import assert_valid, data_path, load, standard

FAR = load("user-cases/far-from-valid")
GAP = "x;a;b;c\na;1;;0,8\nb;;1;0,8\nc;0,8;0,8;1"


def case(name):
    return data_path(f"user-cases/{name}").read_text()


def csv(matrix):
    return "\n".join(",".join(map(repr, row)) for row in np.asarray(matrix).tolist())


def numbers(text):
    return np.loadtxt(io.StringIO(text), delimiter=",")


def report():
    return json.loads(Path("r.json").read_text())


@pytest.mark.parametrize(
    "name, flags, distance",
    [
        ("lags", "--tied t", 0.791690208),
        ("far-from-valid", "--max-condition 50", 1.398478607),
        ("negative-variance", "--variances free", 0.101959279),
        ("rank-correlations", "--from spearman", 0.043204321),
    ],
)
def test_the_known_answers(command, name, flags, distance):
    run = command(f"m {flags} --report r.json", m=case(name), t=csv(conic.lags(6)))
    assert run.status == 0 and report()["is_global"]
    assert report()["distance"] == pytest.approx(distance, abs=1e-9)
    assert ("singular: to factorise or invert it, add --m" in run.err) == report()[
        "is_singular"
    ]


def test_ties_can_be_a_list_of_pairs(command):
    run = command("m --tied t --missing ignore", m=GAP, t="a;b;1\nc;b;1")
    assert "a;1,0;0,8;0,8" in run.out and "is not tied" in run.err


def test_ranges_are_rows_in_the_spelling_of_the_input(command):
    run = command("m --ranges --report r.json --plot p.png", m=GAP)
    assert (run.status, run.out) == (0, "a;b;0,28;1,0\n")
    assert report()["ranges"] == [
        {
            "row": "a",
            "column": "b",
            "lowest": pytest.approx(0.28),
            "highest": pytest.approx(1),
        }
    ]
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert (
        command("m --ranges", m=case("two-units")).out.splitlines()[1] == "1,5,0.0,0.96"
    )
    assert "no ranges" in command("m --ranges", m=csv(FAR)).err


def test_the_ranges_of_marked_entries_go_to_a_workbook(command):
    target = np.eye(4)
    target[:3, :3] = [[1, 0.9, 0.9], [0.9, 1, -0.3], [0.9, -0.3, 1]]
    marks = csv(np.eye(4, k=1))
    run = command(
        "m --ranges --entries e -o o.xlsx --report r.json", m=csv(target), e=marks
    )
    rows = pd.read_excel("o.xlsx", header=None).to_numpy(float)
    assert_allclose(rows[1:], [[2, 3, 0.62, 1], [3, 4, np.nan, np.nan]])
    assert (
        "no value makes valid: 1" in run.err and report()["ranges"][2]["lowest"] is None
    )


def test_shrinking(command):
    run = command("m --shrink --report r.json", m=csv(FAR))
    least = np.linalg.eigvalsh(FAR)[0]
    assert report()["alpha"] == pytest.approx(least / (least - 1), abs=1e-9)
    assert run.status == 0 and not report()["is_global"]
    flags = "--towards t --fixed x --min-eigenvalue 0.01 --decimals 1"
    run = command(
        f"m --shrink {flags}",
        t=csv((standard(8) + 3 * np.eye(8)) / 4),
        x=csv(1 * (FAR == 0.27)),
    )
    assert_valid(numbers(run.out), floor=0.01)
    assert numbers(run.out)[0, 6] == 0.27


def test_rank_correlations_of_observations(command):
    data = pd.DataFrame(
        np.random.default_rng(0).normal(size=(12, 4)) ** 3, columns=list("abcd")
    )
    data.iloc[:5, 1] = np.nan
    run = command("m --observations --from kendall", m=data.to_csv(index=False))
    expected = nearest_correlation(copula_correlation(data.corr("kendall"), "kendall"))
    assert_allclose(
        pd.read_csv(io.StringIO(run.out), index_col=0), expected.matrix, atol=1e-9
    )


@pytest.mark.parametrize(
    "flags", ["", "--rank 2 --no-search", "--factor-model 2 --no-search"]
)
def test_decimals_give_a_valid_matrix(command, flags):
    run = command(f"m --decimals 2 -q {flags}", m=csv(FAR))
    assert not run.err
    assert_valid(numbers(run.out))
    assert np.array_equal(numbers(run.out), numbers(run.out).round(2))


@pytest.mark.parametrize(
    "name, flags, words",
    [
        ("conflict-with-gaps", "--ranges", "infeasible"),
        ("negative-variance", "--covariance", "--variances free"),
        ("lags", "--max-condition 9 --rank 2", "--max-condition cannot be combined"),
        ("lags", "--tied m", "--tied must hold whole numbers"),
        ("lags", "--shrink --towards m", "--towards must be valid"),
        ("lags", "--shrink --rank 2", "--shrink cannot be used with --rank"),
        ("lags", "--towards m", "needs --shrink"),
        ("lags", "--from kendall --covariance", "--from cannot be used"),
        ("ring", "--ranges -o o.npy", "cannot write ranges"),
        ("ring", "--shrink", "--missing ignore fills them"),
    ],
)
def test_refusals(command, name, flags, words):
    run = command(f"m {flags}", m=case(name))
    assert (run.status, run.out) == (2, "") and words in run.err


@pytest.mark.parametrize("variances, longer", [((2, 8, 4, 4), 0), ((2, 3, 5, 7), 2)])
def test_ties_between_covariances_are_rounded_or_told_once(command, variances, longer):
    target = (0.3123 + 0.6877 * np.eye(4)) * np.sqrt(np.outer(variances, variances))
    np.fill_diagonal(target, variances)
    tied = np.kron(np.eye(2, dtype=int), [[0, 1], [1, 0]])
    run = command("m --covariance --tied t --decimals 2 -q", m=csv(target), t=csv(tied))
    matrix = numbers(run.out)
    assert np.count_nonzero(matrix != matrix.round(2)) == 2 * longer
    assert run.err.count("\n") == run.err.count("2 of the entries keep") == longer // 2


def test_a_tie_of_one_scale_is_rounded_even_where_no_valid_matrix_is_found(command):
    target, fixed, tied = np.eye(7), np.zeros((7, 7), int), np.zeros((7, 7), int)
    target[:3, :3], fixed[:3, :3] = [[1, 0.6, 0.8], [0.6, 1, 0], [0.8, 0, 1]], 1
    target[3, :3] = target[:3, 3] = 0.4, 0.1234, 0.3
    for cell in ((4, 5), (5, 6)):
        target[cell] = target[cell[::-1]] = 0.3123
        tied[cell] = 1
    target *= np.outer(*2 * [[1, 1, 1, 1, 2, 3, 2]])
    line = "m --covariance --fixed x --tied t --decimals 2 -q"
    run = command(line, m=csv(target), x=csv(fixed), t=csv(tied))
    assert "not valid" in run.err
    assert numbers(run.out)[4, 5] == numbers(run.out)[5, 6] == 1.87
