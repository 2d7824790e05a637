"""``--columns`` and ``--absent zero``: lists of pairs that the user describes."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pymanopt_cholesky import nearest_correlation
from tests.cli.test_doubts import DOUBTFUL, answer
from tests.files.forms import BOTH, MATRIX, PLAIN, binary
from tests.files.prints import SAMPLES, written

WIDE = pd.DataFrame(
    {
        "one": ["a", "a", "b"],
        "site": [7, 8, 9],
        "other": ["b", "c", "c"],
        "old": [0.1, 0.2, 0.3],
        "new r": [0.9, 0.7, -0.4],
        "trust": [9.0, 2.0, 4.0],
    }
)
FORMATS = {
    "commas": WIDE.to_csv(index=False),
    "title and note": f"Run 7\n\n{WIDE.to_csv(sep=';', decimal=',')}Source: us\n",
    "R": WIDE.to_csv(sep=" ", index_label=False),
    "many columns": WIDE.assign(**{f"x{k}": k for k in range(30)}).to_csv(index=False),
    "a last column without a heading": WIDE.assign(x="ok")
    .to_csv(index=False)
    .replace(",x", ""),
    "workbook": written(WIDE.to_excel),
    "JSON records": WIDE.to_json(orient="records"),
    "JSON columns": WIDE.to_json(),
    "JSON table": WIDE.set_index(["one", "other"]).to_json(orient="table"),
    "Parquet": WIDE.to_parquet(),
    "Parquet index": WIDE.set_index(["one", "other"]).to_parquet(),
}


@pytest.mark.parametrize(
    "name, others, flag, distance",
    [
        ("genetic-pairs.txt", "--missing ignore", "--columns p1,p2,rg", 0.228567),
        ("linkage-pairs.ld", "", "--columns SNP_A,SNP_B,R", 0.135553),
        ("linkage-pairs.ld", "", "--columns 3,6,7", 0.135553),
        ("absent-is-zero.tsv", "--covariance", "--absent zero", 0.301664),
    ],
)
def test_the_refusal_names_the_flag_that_cures_it(
    command, name, others, flag, distance
):
    run = command(f"t {others}", t=DOUBTFUL[name])
    assert run.status == 2 and flag.split()[0] in run.err
    run = command(f"t {others} {flag} -q --no-matrix --report -")
    assert json.loads(run.out)["distance"] == pytest.approx(distance, abs=5e-7)
    assert not run.err


@pytest.mark.parametrize("form", FORMATS)
def test_columns_in_every_format_and_for_each_file(command, form):
    flags = ["--columns", "ONE,other,new r", "--columns", "weights=one,other,trust"]
    run = command(["t", "--weights", "t", "-o", "o.npy", "-q", *flags], t=FORMATS[form])
    assert (run.status, run.err) == (0, "")
    weights = np.array([[0, 9, 2], [9, 0, 4], [2, 4, 0]])
    expected = nearest_correlation(MATRIX, weights=weights).matrix
    assert_allclose(np.load("o.npy"), expected, atol=1e-7)


@pytest.mark.parametrize("header", [True, False])
def test_columns_by_number_count_as_the_file_does(command, header):
    content = "Our pairs\n" + WIDE.to_csv(header=header)
    for flags in ("", "--range B2:G9"):
        assert (
            answer(command(f"t --columns 2,4,5 {flags}", t=content)).loc["b", "c"]
            == 0.3
        )


def test_a_list_may_go_with_a_matrix(command):
    files = {"t": BOTH, "f": WIDE[:1].to_csv(), "u": FORMATS["commas"]}
    assert (
        answer(command("t --fixed f --columns fixed=one,other", **files)).iloc[0, 1]
        == 0.9
    )
    assert "--columns upper=FIRST,SECOND,VALUE" in command("t --upper u").err
    assert (
        answer(command("t --upper u --columns upper=one,other,old")).iloc[0, 1] == 0.1
    )


@pytest.mark.parametrize(
    "line, words",
    [
        (
            "w --columns one,other,rho",
            "'rho', but the columns are 'one', 'site', 'other'",
        ),
        ("w --columns x,y,z", "'x', but the columns are 'one', 'site', 'other'"),
        ("w --columns 1,3,9", "names '9'"),
        ("w --columns one,one,old", "a different column each"),
        ("w --columns one,old,other", "row 2, column 3: expected a number, found 'b'"),
        ("w --columns one,other", "two names and a value"),
        ("w --columns 1,3,4 --labels top", "cannot be used with --labels"),
        ("w --columns 1,3,4 --observations", "cannot be used with --observations"),
        ("w --absent zero --observations", "cannot be used with --absent"),
        ("w --absent one", "expected one of zero"),
        ("m --columns lower=1,2,3 --lower 0", "needs a file for --lower"),
        ("m --columns a,b,c", "--columns is for a list of pairs"),
        ("m --columns one,other,trust --weights w", "--columns weights="),
        ("p --columns 1,2,3", "--columns is for a list of pairs"),
        ("n --columns 1,2,3", "--columns is for a list of pairs"),
        ("m --absent zero", "--absent is for a list of pairs"),
        ("s --columns a,b,r", "row 3: expected two names and a value"),
    ],
)
def test_bad_use_gets_one_message(command, line, words):
    files = {
        "w": FORMATS["commas"],
        "m": BOTH,
        "p": PLAIN,
        "n": binary(np.save, MATRIX),
    }
    run = command(
        line, s="a b n r p\nx y 9 0.5 0.1\nx z 0.4 0.2\ny z 9 0.3 0.1\n", **files
    )
    assert (run.status, run.err.count("\n")) == (2, 1) and words in run.err


def test_absent_pairs_are_zero_but_gaps_and_the_diagonal_are_not(command):
    content = "a,b,0.5\nb,c,NA\nc,d,0.4\n"
    assert "('b', 'c')" in command("t --absent zero", t=content).err
    run = command("t --absent zero --missing ignore")
    assert answer(run).loc["a"].tolist() == pytest.approx([1, 0.5, 0, 0], abs=1e-12)
    assert "where any other is 0" in run.err and "warning" not in run.err
    run = command("t --absent zero --covariance", t="a,a,4\na,b,1\n")
    assert run.status == 2 and "missing variance" in run.err


def test_absent_zero_leaves_the_other_files_alone(command):
    files = {"t": "a,b,-0.5\nb,c,-0.4\n", "f": "a,c,0.1\n"}
    found = answer(command("t --absent zero --lower f", **files))
    assert found.loc["a"].tolist() == pytest.approx([1, -0.5, 0.1], abs=1e-9)


def test_matrix_market_already_has_zeros(command):
    run = command("t --absent zero", t=SAMPLES["market.mtx"])
    assert run.status == 0 and run.out == command("t").out
    assert np.loadtxt(io.StringIO(run.out), delimiter=",").shape == (4, 4)
