"""An output such as book.xlsx#Sheet is that sheet, or is refused with nothing lost."""

import io
import os
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from pymanopt_cholesky.files import FileError, Table, read_table, write_table
from tests.files.forms import workbook

TARGET = "1,0.5\n0.5,1"
ROWS = [[1, 0.5], [0.5, 1]]
GAP = "1,,0.8\n,1,0.8\n0.8,0.8,1"


def titles(path):
    return openpyxl.load_workbook(path).sheetnames


def contents():
    return {name: Path(name).read_bytes() for name in os.listdir()}


@pytest.mark.parametrize("title", ["Out", "Q1 2024", "v1.csv", "Öl #2", "2", "x" * 31])
def test_the_sheet_is_written_and_may_be_written_again(command, title):
    for value in (0.25, 0.5):
        run = command(["m", "-o", f"b.xlsx#{title}"], m=f"1,{value}\n{value},1")
        assert run.status == 0 and sorted(os.listdir()) == ["b.xlsx", "m"]
        assert titles("b.xlsx") == [title]
        assert read_table(f"b.xlsx#{title}").values[0, 1] == value


def test_factor_and_ranges(command):
    assert command("m --rank 1 --factor f.XLSX#Loadings", m=TARGET).status == 0
    assert titles("f.XLSX") == ["Loadings"]
    assert command("g --ranges -o r.xlsx#Ranges", g=GAP).status == 0
    row = next(openpyxl.load_workbook("r.xlsx")["Ranges"].values)
    assert row == ("1", "2", pytest.approx(0.28), pytest.approx(1))


@pytest.mark.parametrize("name", ["run#2.csv", "a.csv#2.csv", "a.xlsx#b/c.csv", "#1"])
def test_another_hash_is_part_of_the_path(command, name):
    os.mkdir("a.xlsx#b")
    assert command(f"m -o {name}", m=TARGET).status == 0
    assert Path(name).read_text() == "1.0,0.5\n0.5,1.0\n"


@pytest.mark.parametrize(
    "line, words",
    [
        ("absent -o two.xlsx#New", "sheet 'In' would be lost"),
        ("absent -o two.xlsx#In", "sheet 'Notes' would be lost"),
        ("absent --factor one.xlsx#Out", "sheet 'In' would be lost"),
        ("one.xlsx#In -o one.xlsx#Out", "sheet 'In' would be lost"),
        ("one.xlsx#In -o one.xlsx#Out --overwrite-input", "sheet 'In' would be lost"),
        ("one.xlsx -o one.xlsx#in", "--overwrite-input"),
        ("absent -o text.xlsx#Out", "sheets cannot be read"),
        ("absent -o old.xlsx#Out", "this very name"),
        ("absent -o b.xlsx#M --factor b.xlsx#F", "a workbook of its own"),
        ("absent -o b.xlsx#", "1 to 31"),
        ("absent -o b.xlsx#" + "x" * 32, "1 to 31"),
        ("absent -o b.xlsx#a/b", "cannot hold"),
        ("absent -o b.xlsx#a:b", "cannot hold"),
        ("absent -o b.xlsx#'a", "apostrophe"),
        ("absent -o b.xlsx#history", "for itself"),
        ("absent -o b.csv#Out", "only .xlsx has sheets"),
        ("absent --factor b.npz#v1.2", "only .xlsx has sheets"),
        ("absent -o b.mat#C", "use .csv"),
        ("absent -o b.xlsm#Out", "use .csv"),
        ("absent --report b.xlsx#Report", "--report has no sheets"),
        ("absent -o nowhere/b.xlsx#Out", "folder does not exist"),
    ],
)
def test_refusals_come_before_the_target_is_read(command, line, words):
    Path("one.xlsx").write_bytes(workbook({"In": ROWS}))
    Path("two.xlsx").write_bytes(workbook({"In": ROWS, "Notes": [["Keep"]]}))
    for name in ("text.xlsx", "old.xlsx#Out"):
        Path(name).write_text(TARGET)
    before, run = contents(), command(line)
    assert run.status == 2 and words in run.err and run.err.count("\n") == 1
    assert contents() == before


def test_the_only_sheet_of_an_input_is_replaced_on_request(command):
    Path("b.xlsx").write_bytes(workbook({"In": [[1, 2], [2, 1]]}))
    assert command("b.xlsx#In -o b.xlsx#In --overwrite-input").status == 0
    np.testing.assert_allclose(read_table("b.xlsx#In").values, 1)


def test_writing_itself_loses_no_sheet(tmp_path):
    (tmp_path / "b.xlsx").write_bytes(workbook({"In": ROWS}))
    with pytest.raises(FileError, match="would be lost"):
        write_table(f"{tmp_path}/b.xlsx#Out", Table(np.eye(2)))


def test_a_list_too_long_for_a_sheet_is_refused_before_the_work(command, monkeypatch):
    monkeypatch.delattr("pymanopt_cholesky.cli.ranges.correlation_range")
    np.save(stream := io.BytesIO(), np.where(np.eye(1449), 1, np.nan))
    run = command("m --ranges -o r.xlsx", m=stream.getvalue())
    assert run.status == 2 and os.listdir() == ["m"]
    assert "1,049,076 rows, and Excel has only 1,048,576" in run.err
