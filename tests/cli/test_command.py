import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest

from pymanopt_cholesky import (
    nearest_correlation,
    nearest_covariance,
    nearest_factor_model,
)
from pymanopt_cholesky.cli.arguments import METHODS, build_parser
from pymanopt_cholesky.cli.messages import in_flags
from pymanopt_cholesky.files import read_table
from pymanopt_cholesky.solvers.engine import named
from tests.files.forms import BAD, FORMS, MATRIX, PLAIN, labelled, workbook
from tests.support import ROOT, assert_valid, data_path, standard

EXAMPLES = ROOT / "examples" / "data"
WEIGHTS = np.array([[1, 9, 2], [9, 1, 4], [2, 4, 1]])


def csv(array):
    return "\n".join(",".join(map(repr, row)) for row in np.asarray(array).tolist())


def numbers(text):
    return np.loadtxt(io.StringIO(text), delimiter=",")


def report(name="r.json"):
    return json.loads(Path(name).read_text())


def assert_refused(run, *words):
    assert (run.status, run.out) == (2, "")
    assert run.err.startswith("nearest-correlation: error: ")
    assert run.err.count("\n") == 1
    for word in words:
        assert word in run.err


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_answer(command, form):
    content, labels = FORMS[form]
    assert command("m -o out.txt", m=content).status == 0
    written = read_table("out.txt")
    np.testing.assert_array_equal(written.values, nearest_correlation(MATRIX).matrix)
    assert written.labels == labels


@pytest.mark.parametrize("form", BAD)
def test_every_bad_file_gives_one_message(command, form):
    assert_refused(command("m", m=BAD[form][0]), "error: m: ")


def test_from_a_workbook_to_a_sheet_a_report_and_a_picture(command):
    flags = ["-o", "out.xlsx", "--report", "r.json", "--plot", "p.png"]
    run = command([EXAMPLES / "stressed.xlsx", *flags])
    assert (run.status, run.out) == (0, "")
    assert "proven optimal" in run.err and "Equities / Credit" in run.err
    before = read_table(str(EXAMPLES / "stressed.xlsx"))
    after = pandas.read_excel("out.xlsx", index_col=0)
    assert list(after.index) == list(after.columns) == before.labels
    assert_valid(after)
    assert report()["distance"] == pytest.approx(np.linalg.norm(after - before.values))
    assert report()["is_global"] and report()["converged"]
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_forward_rates_at_rank_three_and_a_restart_from_their_factor(command):
    line = [EXAMPLES / "forward-rates.csv", "--rank", 3]
    run = command([*line, "--factor", "f.csv"])
    matrix = pandas.read_csv(io.StringIO(run.out), index_col=0)
    factor = pandas.read_csv("f.csv", index_col=0)
    assert_valid(matrix, rank=3)
    assert "proven optimal" in run.err
    np.testing.assert_allclose(factor @ factor.T, matrix, atol=1e-14)
    factor[::-1].to_csv("f.csv")
    again = command([*line, "--initial", "f.csv", "--max-iterations", 2, "-q"])
    assert (again.status, again.err) == (0, "")


def test_the_yield_curve(command):
    run = command([data_path("market/ecb32"), "--rank", 3])
    assert_valid(numbers(run.out), rank=3)
    assert "1.6025422, proven optimal" in run.err


@pytest.mark.parametrize(
    "flags, extra, options",
    [
        ("--rank 1", "", {"rank": 1}),
        ("--rank 2 --no-search --seed 3", "", {"rank": 2, "search": False}),
        ("--rank 2 --hops 2 --method newton", "", {"rank": 2, "method": "newton"}),
        ("--min-eigenvalue 0.1", "", {"min_eigenvalue": 0.1}),
        ("--lower -1e-2 --upper 0.6", "", {"lower": -0.01, "upper": 0.6}),
        ("--weights x", csv(WEIGHTS), {"weights": WEIGHTS}),
        ("--weights x", ",c,b,a\nc,1,4,2\na,2,9,1\nb,4,1,9", {"weights": WEIGHTS}),
        ("--weights x", "c,3\na,1\nb,2", {"weights": [1, 2, 3]}),
        ("--metric x", csv(standard(3)), {"metric": standard(3)}),
        ("--fixed x", ",b,a,c\nb,,1,\na,,,\nc,,,", {"fixed": WEIGHTS == 9}),
        ("--upper x", ",0.5,\n0.5,,\n,,", {"upper": np.where(WEIGHTS == 9, 0.5, 1)}),
    ],
)
def test_flags_reach_the_solver(command, flags, extra, options):
    assert command(f"m -o out.npy {flags}", m=labelled(), x=extra).status == 0
    expected = nearest_correlation(MATRIX, **options).matrix
    np.testing.assert_allclose(np.load("out.npy"), expected, atol=1e-7)


def test_sheets_and_ranges(command):
    sheets = {"C": [[*row, None, 5] for row in MATRIX.tolist()], "W": WEIGHTS.tolist()}
    files = {"b.xlsx": workbook(sheets)}
    assert_refused(command("b.xlsx", **files), "--sheet")
    assert_refused(command("b.xlsx --sheet C"), "--range")
    run = command("b.xlsx --sheet C --range A1:C3 --weights b.xlsx#W")
    expected = nearest_correlation(MATRIX, weights=WEIGHTS).matrix
    np.testing.assert_array_equal(numbers(run.out), expected)


def test_output_follows_the_input(command):
    run = command("m --decimals 2", m="x;a;b\na;1;0,5\nb;0,5;1")
    assert run.out == "x;a;b\na;1,00;0,50\nb;0,50;1,00\n"


def test_covariance(command):
    target = MATRIX * np.outer([1, 20, 300], [1, 20, 300])
    assert "use --covariance" in command("m", m=csv(target)).err
    found = numbers(command("m --covariance").out)
    np.testing.assert_array_equal(found, nearest_covariance(target).matrix)


def test_missing_entries_are_named_as_a_spreadsheet_counts(command):
    target = "1,,0.8\n,1,0.8\n0.8,0.8,1"
    assert_refused(command("m", m=target), "(1, 2)", "--missing ignore")
    assert 0.28 <= numbers(command("m --missing ignore").out)[0, 1] <= 1


@pytest.mark.parametrize("gaps", [0, 0.4])
@pytest.mark.parametrize("weighted", [False, True])
def test_observations(command, gaps, weighted):
    rng = np.random.default_rng(1)
    data = pandas.DataFrame(rng.normal(size=(20, 6)), columns=list("abcdef"))
    data = data.mask(rng.random(data.shape) < gaps)
    data.index = pandas.date_range("2024-01-01", periods=20)
    flags = "--rank 3 --report r.json" + " --weight-by-pairs" * weighted
    run = command(f"m --observations {flags}", m=data.to_csv())
    counts = data.notna().T.astype(int) @ data.notna().astype(int)
    weights = counts / counts.max(axis=None) if weighted else None
    expected = nearest_correlation(data.corr(), 3, weights=weights)
    assert run.out.startswith(",a,b,c,d,e,f\n")
    assert report()["distance"] == pytest.approx(expected.distance, rel=1e-8)


def test_observations_that_never_overlap(command):
    data = "a,b,c\n.1,,.3\n.2,,.1\n.5,,.4\n,.1,.2\n,.7,.3\n,.2,.9"
    assert_refused(command("m --observations", m=data), "'a' and 'b'", "share 0")
    assert command("m --observations --missing ignore --weight-by-pairs").status == 0


def test_check(command):
    run = command("m --check --report r.json", m=labelled())
    assert run.status == 1
    assert "among a, b, c cannot all hold" in run.out
    assert report()["conflict"] == ["a", "b", "c"]
    command("m -o out.csv")
    assert command("out.csv --check").status == 0
    assert command("out.csv --check --min-eigenvalue 0.1").status == 1


def test_factor_model(command):
    flags = "--factor-model 2 --factor f.npy --report r.json --plot p.svg"
    run = command(f"m {flags}", m=csv(standard(6)))
    expected = nearest_factor_model(standard(6), 2)
    np.testing.assert_array_equal(numbers(run.out), expected.matrix)
    np.testing.assert_array_equal(np.load("f.npy"), expected.loadings)
    assert report()["distance"] == expected.distance
    assert "<svg" in Path("p.svg").read_text()


def test_rank_profile_and_max_distance(command):
    run = command("m --rank-profile 2-3,5 --report r.json", m=csv(standard(8)))
    assert [line.split()[0] for line in run.out.splitlines()] == ["rank", "2", "3", "5"]
    enough = 1.001 * report()["profile"][1]["distance"]
    run = command(f"m --max-distance {enough} --report r.json")
    assert_valid(numbers(run.out), rank=3)
    assert (run.status, report()["rank"]) == (0, 3)
    run = command(f"m --max-distance {enough} --rank-profile 2")
    assert (run.status, run.out) == (1, "")


def test_an_unconverged_run_writes_a_valid_matrix(command):
    run = command("m --rank 3 --max-iterations 1 -q", m=csv(standard(30)))
    assert run.status == 1
    assert "warning: not converged: --max-iterations" in run.err
    assert_valid(numbers(run.out), rank=3)


def test_rounding_that_spoils_the_matrix_is_told_with_a_cure(command):
    # Beside these two fixed entries, the third has to lie between 0.82 and 0.91.
    target = csv(np.array([[1, 0.995, 0.87], [0.995, 1, 0.87], [0.87, 0.87, 1]]))
    fixed = csv(np.eye(3, k=1))
    run = command("m --fixed x --decimals 0 -q", m=target, x=fixed)
    assert np.linalg.eigvalsh(numbers(run.out))[0] < 0
    assert "rounded to 0 decimals, the matrix is not valid" in run.err
    assert run.status == 0 and "use more decimals" in run.err
    assert_valid(numbers(command("m --fixed x --decimals 1 -q").out))


@pytest.mark.parametrize("output", ["o.csv", "o.xlsx", "o.csv --decimals 1"])
def test_fixed_entries_and_bounds_are_exact_in_the_output(command, output):
    target, value = MATRIX.copy(), np.nextafter(0.8, 1)
    target[0, 1] = target[1, 0] = value
    line = f"m --fixed x --lower -0.055 -o {output}"
    assert command(line, m=csv(target), x=csv(WEIGHTS == 9)).status == 0
    written = read_table(output.split()[0]).values
    assert written[1, 0] == value
    assert -0.055 <= written[2, 1] < -0.0549


@pytest.mark.parametrize(
    "line, words",
    [
        ("absent", "absent: No such file"),
        ("m --rank 0", "--rank: expected a whole number from 1 up, found '0'"),
        ("m --rank 2 --check", "--check cannot be used with --rank"),
        ("m --weight-by-pairs", "needs --observations"),
        ("m --rank-profile 2 -o o", "needs --max-distance"),
        ("m --min-eigenvalue 2", "--min-eigenvalue must lie in"),
        ("m --lower 0,5", "such as 0.5"),
        ("m --lower 0.9 --upper 0.1", "infeasible"),
        ("m --weights m", "--weights must"),
        ("m --weights x", "3 variables"),
        ("m --encoding klingon", "not a known encoding"),
        ("m --range 3", "B3:F7"),
        ("m -o m", "--overwrite-input"),
        ("m --weights x --report ./x", "which is the input --weights"),
        ("m -o a --factor ./a", "both name"),
        ("m --factor -", "share standard output"),
        ("- --weights -", "standard input"),
        ("m -o absent/o.csv", "folder does not exist"),
        ("m -o o.xls", "use .csv"),
        ("m --plot p.doc", ".png"),
    ],
)
def test_bad_usage_changes_no_file(command, line, words):
    assert_refused(command(line, m=PLAIN, x="1\n2"), words)
    assert {p.name: p.read_text() for p in Path().iterdir()} == {
        "m": PLAIN,
        "x": "1\n2",
    }


def test_an_input_is_replaced_on_request(command):
    assert command("m -o m --overwrite-input", m=PLAIN).status == 0
    assert_valid(read_table("m").values)


@pytest.mark.parametrize(
    "module, line", [("openpyxl", "m -o o.xlsx"), ("matplotlib", "m --plot p.png")]
)
def test_a_missing_extra_is_named_before_any_work(command, monkeypatch, module, line):
    monkeypatch.setitem(sys.modules, module, None)
    assert_refused(command(line), f"pip install {module}")


def test_labels_are_not_respelled_as_flags():
    text = "weights must not be negative at ('max_time', 'b'); raise max_time"
    assert in_flags(text) == (
        "--weights must not be negative at ('max_time', 'b'); raise --max-time"
    )


def test_every_method_is_offered_and_every_flag_is_in_the_manual():
    assert set(METHODS) == {"auto", "dual-newton", *named.OPTIMIZERS}
    manual = (ROOT / "docs" / "command.md").read_text("utf-8")
    flags = {word for word in build_parser().format_help().split() if word[:2] == "--"}
    assert {flag for flag in flags if flag.strip(":") not in manual} == set()
