"""What the command makes of the numbers in a file, and what it says of them."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from numpy.testing import assert_allclose

from pymanopt_cholesky import nearest_correlation
from pymanopt_cholesky.cli import paths
from pymanopt_cholesky.files.formats import length, text
from tests.files.forms import BOTH, MATRIX, PLAIN, binary
from tests.files.prints import SAMPLES

OBSERVATIONS = ("missing-codes.csv", "year-month.csv")


def frame(run):
    assert run.status == 0, run.err
    return pd.read_csv(io.StringIO(run.out), index_col=0)


def report(command, line, **files):
    run = command(f"{line} --no-matrix --report -", **files)
    assert run.status == 0, run.err
    return json.loads(run.out)


@pytest.mark.parametrize("name", sorted(set(SAMPLES) - set(OBSERVATIONS)))
def test_each_users_file_gives_the_known_distance(command, name):
    run = command("f --report r.json", f=SAMPLES[name])
    assert "Distance: 0.44576525," in run.err and "warning" not in run.err
    assert re.match(r"Read 4 [\w ]+; \w", run.err)
    assert run.out.splitlines()[-1].count(",") in (3, 4)


def test_percent_is_read_as_fractions_in_a_correlation_target_alone(command):
    percent = ",a,b,c\na,100,35.1,70\nb,35.1,100,-40\nc,70,-40,100\n"
    run = command("t --fixed f", t=percent, f="a,b\n")
    assert frame(run).loc["a", "b"] == 0.351
    assert "in percent" in run.err
    assert frame(command("t --covariance")).loc["a", "a"] == 100
    expected = nearest_correlation(MATRIX, weights=np.full((3, 3), 100)).distance
    found = report(command, "p --weights w", p=PLAIN, w="100,100,100\n" * 3)
    assert found["distance"] == pytest.approx(expected)
    single = binary(np.save, np.float32(100 * MATRIX) - np.float32(1e-5))
    assert "in percent" in command("s", s=single).err
    assert "bounds are fractions" in command("t --upper 80").err


@pytest.mark.parametrize(
    "content, advice",
    [
        (",a,b,c\na,,90,70\nb,90,,-40\nc,70,-40,\n", "percent"),
        (BOTH.replace("0.7", "-999"), "--na-values=-999 --missing ignore"),
        ("100,-999,20\n-999,100,30\n20,30,100", "--na-values=-999 --missing ignore"),
    ],
)
def test_entries_that_are_no_correlations_get_a_warning(command, content, advice):
    assert advice in command("t -q", t=content).err


@pytest.mark.parametrize("code", ["-999", "?", "-9.99", "n.d."])
def test_a_code_is_a_gap_in_a_matrix_too(command, code):
    run = command(f"t --na-values {code} --missing ignore", t=BOTH.replace("0.7", code))
    assert "filled in: 1" in run.err and "warning" not in run.err


def test_a_code_for_gaps_is_named_and_then_obeyed(command):
    run = command("f --observations -q", f=SAMPLES["missing-codes.csv"])
    assert frame(run).loc["steel", "chips"] > 0.98
    assert re.search("-99.99 in columns 'steel', 'chips'.*--na-values=-99.99$", run.err)
    for flag in ("--na-values=-99.99", "--na-values -99.990,missing"):
        run = command(f"f --observations {flag}")
        assert frame(run).loc["steel", "chips"] == pytest.approx(0.235613, abs=1e-6)
        assert "10 gaps" in run.err and "warning" not in run.err
    assert "no cell holds" in command("f --observations --na-values=-99").err


def test_a_calendar_column_is_named_and_then_left_out(command):
    run = command("f --observations -q", f=SAMPLES["year-month.csv"])
    assert list(frame(run)) == ["Month", "food", "steel", "chips"]
    assert re.search("column 'Month'.*--exclude Month$", run.err)
    for flag in ("--exclude Year,Month", "--exclude month", "--exclude 1 --exclude 2"):
        run = command(f"f --observations {flag}")
        assert list(frame(run)) == ["food", "steel", "chips"]
        assert frame(run).loc["steel", "chips"] == pytest.approx(0.143268, abs=1e-6)
        assert "warning" not in run.err
    assert "the columns are 'Year'" in command("f --observations --exclude Day").err
    assert "needs --observations" in command("f --exclude Year").err


def observations(**columns):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"a": rng.normal(size=150), "b": rng.integers(1, 6, 150)})
    for name, make in columns.items():
        data[name] = make(rng)
    return data


def coded(values, code, count=3):
    return np.concatenate([np.full(count, code), values[count:]])


@pytest.mark.parametrize(
    "name, make, advice",
    [
        ("x", lambda r: coded(r.normal(size=150), -999, 1), "--na-values=-999"),
        ("x", lambda r: coded(r.integers(1, 6, 150), 9), "--na-values=9"),
        ("x", lambda r: coded(r.integers(18, 80, 150), 999), "--na-values=999"),
        ("x", lambda r: coded(r.normal(100, 2, 150), 0), "--na-values=0"),
        (
            "x",
            lambda r: coded(np.append(r.normal(0, 6, 148), [-60, 80]), -99.99),
            "--na-values=-99.99",
        ),
        ("CustomerID", lambda r: r.permutation(150) * 7, "--exclude CustomerID"),
        ("x", lambda r: 1000 + np.arange(150), "--exclude x"),
        ("x", lambda r: np.arange(150) % 12 + 1, "--exclude x"),
        (
            "Fiscal year",
            lambda r: 2000 + np.arange(150) // 50,
            "--exclude 'Fiscal year'",
        ),
        ("x", lambda r: r.integers(0, 100, 150), None),
        ("x", lambda r: r.integers(1, 10, 150), None),
        ("x", lambda r: r.integers(0, 2, 150), None),
        ("x", lambda r: r.poisson(3, 150), None),
        ("x", lambda r: r.standard_t(2, 150).round(2), None),
        ("x", lambda r: np.maximum(r.normal(size=150), 0), None),
        ("time", lambda r: r.exponential(size=150), None),
        ("drinks per month", lambda r: r.integers(0, 8, 150), None),
        ("reaction time", lambda r: r.integers(200, 700, 150), None),
        ("userid", lambda r: r.permutation(150) * 7, "--exclude userid"),
        ("SEQN", lambda r: np.cumsum(r.integers(1, 9, 150)), "--exclude SEQN"),
        ("Month, no", lambda r: np.arange(150) % 12, "--exclude '\"Month, no\"'"),
        ("paid", lambda r: r.integers(0, 50, 150), None),
    ],
)
def test_only_likely_codes_and_counters_get_a_warning(command, name, make, advice):
    data = observations(**{name: make})
    run = command("f --observations -q", f=data.to_csv(index=False))
    assert_allclose(frame(run), data.corr(), atol=1e-10)
    assert run.err.endswith(f"add {advice}\n") if advice else not run.err


def test_without_a_header_the_advice_counts_the_files_columns(command):
    data = observations(month=lambda r: np.arange(150) % 12 + 1)
    content = data.set_axis(pd.date_range("2020", periods=150)).to_csv(header=False)
    assert command("f --observations -q", f=content).err.endswith("--exclude 4\n")
    assert not command("f --observations -q --exclude 4").err


def test_a_first_column_of_mostly_one_code_is_not_taken_for_names(command):
    content = "a,b\n" + "?,0.5\n" * 5 + "0.1,0.2\n0.4,0.1\n0.3,0.7\n"
    assert "--na-values" in command("f --observations", f=content).err
    assert list(frame(command("f --observations --na-values ?"))) == ["a", "b"]


def test_columns_of_text_are_left_out_only_when_named(command):
    words = {name: lambda r: r.choice(["x", "y"], 150) for name in ("p", "q", "r")}
    data = observations(**words, c=lambda r: r.normal(size=150))
    run = command("f --observations", f=data.to_csv(index=False))
    assert run.status == 2 and "--exclude" in run.err
    run = command("f --observations --exclude p,q,r")
    assert_allclose(frame(run), data[["a", "b", "c"]].corr(), atol=1e-10)
    data["c"] = [*data["c"][:-1], "oops"]
    run = command("f --observations --exclude p,q,r", f=data.to_csv(index=False))
    assert "row 151, column 6: expected a number, found 'oops'" in run.err


def test_codes_and_columns_apply_to_arrays_too(command):
    values = observations(c=lambda r: coded(r.normal(size=150), -99.99)).to_numpy("f")
    line = "f --observations --na-values -99.99 --exclude 2"
    run = command(line, f=binary(np.save, values))
    expected = np.corrcoef(values[3:, 0], values[3:, 2])
    assert_allclose(np.loadtxt(io.StringIO(run.out), delimiter=","), expected)


@pytest.mark.parametrize(
    "content",
    [
        BOTH.replace("0.9", "0.8", 1).replace("0.9", "1.0"),
        "a,b,0.8\nb,a,1\na,c,0.7\nb,c,-0.4",
    ],
)
def test_symmetrize_is_offered_and_averages(command, content):
    run = command("t", t=content)
    assert run.status == 2 and "--symmetrize" in run.err
    run = command("t --symmetrize")
    assert_allclose(frame(run), nearest_correlation(MATRIX).matrix, atol=1e-9)
    assert "differed by up to 0.2" in run.err


def test_symmetrize_does_not_halve_a_lone_triangle(command):
    run = command("t --symmetrize", t="1,0,0\n0.9,1,0\n0.7,-0.4,1")
    assert run.status == 2 and "triangle" in run.err


@pytest.mark.parametrize(
    "weights, flag",
    [
        ("1,2,5\n0,1,3\n0,0,1", ""),
        ("1,2,5\n0,1,3\n0,0,1", "--symmetrize"),
        (",c,a,b\nc,1,0,0\na,5,1,0\nb,3,2,1", ""),
        ("1\n2,1\n5,3,1", ""),
        ("a,b,2\nc,a,5\nb,c,3", ""),
        ("1,1,5\n3,1,3\n5,3,1", "--symmetrize"),
        (",1,2,3\n1. a,1\n2. b,2,1\n3. c,5,3,1", ""),
    ],
)
def test_weights_in_one_triangle_are_mirrored(command, weights, flag):
    full = np.array([[1, 2, 5], [2, 1, 3], [5, 3, 1]])
    found = report(command, f"t --weights w {flag}", t=BOTH, w=weights)
    expected = nearest_correlation(MATRIX, weights=full).distance
    assert found["distance"] == pytest.approx(expected)


def with_formulas(results):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        for (row, column), value in np.ndenumerate(MATRIX):
            if row == column:
                sheet.write(row, column, 1)
            else:
                sheet.write_formula(
                    row, column, f"={value}", None, results[row, column]
                )
    return stream.getvalue()


def test_formulas_that_were_never_calculated_are_refused(command):
    run = command("t", t=with_formulas(0 * MATRIX))
    assert run.status == 2 and not run.out
    assert re.search("never calculated.*B1.*recalculate", run.err)
    assert command("t --range A1:A1").status == 0
    assert command("t -q", t=with_formulas(MATRIX)).err == ""
    run = command("t -q", t=with_formulas(MATRIX * (MATRIX > 0)))
    assert run.status == 0 and "2 of its 6 formulas have the result 0" in run.err


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_too_many_rows_are_refused_before_any_is_converted(command, monkeypatch, end):
    monkeypatch.setattr(text, "lay_out", None)
    run = command("t --observations", t=f"a,b{end}" + f"1,2{end}" * 2_000_001)
    assert "the limit is 2,000,000 rows" in run.err


def test_titles_and_notes_do_not_count_towards_the_limit(monkeypatch):
    monkeypatch.setattr(length, "MAX_ROWS", 300)
    monkeypatch.setattr("pymanopt_cholesky.files.table.MAX_ROWS", 300)
    stream = io.BytesIO(b"Our data\n\na,b\n" + b"1,2\n" * 300 + b"\nSource: a guess\n")
    length.check_length(stream, None)
    assert stream.tell() == 0


def test_a_huge_output_gets_a_warning_and_is_written(command, monkeypatch):
    monkeypatch.setattr(paths, "HUGE_OUTPUT", 100)
    run = command("t -q --rank 2", t=BOTH)
    assert "GB; to write only its factor, use --factor FILE --no-matrix" in run.err
    assert frame(run).shape == (3, 3)
    assert not command("t -q --factor - --no-matrix").err
