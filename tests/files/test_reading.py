"""Files as people save them give the matrix of a clean one, or a message."""

import io
import zipfile

import numpy as np
import pytest

from pymanopt_cholesky.files import FileError, Hints, read_table, table
from pymanopt_cholesky.files.formats import workbook
from tests.files.forms import BAD, FORMS, MATRIX, assert_matches, save, save_workbook

NAN = np.nan
ABC = ["a", "b", "c"]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_matrix(tmp_path, form):
    content, labels = FORMS[form]
    found = read_table(save(tmp_path, content))
    assert_matches(found.values, MATRIX)
    assert found.labels == labels


@pytest.mark.parametrize("form", BAD)
def test_bad_files_are_refused_with_the_place(tmp_path, form):
    content, message = BAD[form]
    with pytest.raises(FileError, match=message):
        read_table(save(tmp_path, content))


@pytest.mark.parametrize(
    "content, hints, labels",
    [
        (",.25,.5,1\n.25,1,.9,.7\n.5,.9,1,-.4\n1,.7,-.4,1", {"labels": "both"}, 3),
        ("0,1,2,5\n1,1,.9,.7\n2,.9,1,-.4\n5,.7,-.4,1", {"labels": "both"}, 3),
        (".25,.5,1\n1,.9,.7\n.9,1,-.4\n.7,-.4,1", {"labels": "top"}, 3),
        (".25,1,.9,.7\n.5,.9,1,-.4\n1,.7,-.4,1", {"labels": "left"}, 3),
        ("1,.9,.7,,note\n.9,1,-.4\n.7,-.4,1\n5,5,5", {"cells": "a1:c3"}, 0),
        ("1:.9:.7\n.9:1:-.4\n.7:-.4:1", {"separator": ":"}, 0),
        (
            "Нефть,Газ,Уголь\n1,.9,.7\n.9,1,-.4\n.7,-.4,1".encode("cp1251"),
            {"encoding": "cp1251"},
            3,
        ),
    ],
)
def test_a_flag_settles_what_is_refused_without_it(tmp_path, content, hints, labels):
    path = save(tmp_path, content)
    with pytest.raises(FileError):
        read_table(path)
    found = read_table(path, hints=Hints(**hints))
    assert_matches(found.values, MATRIX)
    assert len(found.labels or ()) == labels


@pytest.mark.parametrize(
    "content, expected",
    [
        ("1,234.5\t12\n12\t2,000", [[1234.5, 12], [12, 2000]]),
        ("1.234,5;12\n12;2.000", [[1234.5, 12], [12, 2000]]),
        ("1\u00a0234,5;12\n12;2\u202f000", [[1234.5, 12], [12, 2000]]),
        ("1.234,0.012\n0.012,2.000", [[1.234, 0.012], [0.012, 2]]),
        ("1.234,1.012\n1.012,2.000", [[1.234, 1.012], [1.012, 2]]),
        (",1,2\n1,40,3\n2,3,90", [[40, 3], [3, 90]]),
        ("4,3,2\n3,9,1\n2,1,7", [[4, 3, 2], [3, 9, 1], [2, 1, 7]]),
    ],
)
def test_covariances(tmp_path, content, expected):
    found = read_table(save(tmp_path, content), "covariance")
    np.testing.assert_array_equal(found.values, expected)


@pytest.mark.parametrize("content", ["1,234;12\n12;2,000", "1.234;12\n12;2.000"])
def test_thousands_or_decimals_is_not_guessed(tmp_path, content):
    path = save(tmp_path, content)
    with pytest.raises(FileError, match="--decimal-mark"):
        read_table(path, "covariance")
    corners = {
        read_table(path, "covariance", Hints(decimal=mark)).values[0, 0]
        for mark in ".,"
    }
    assert corners == {1.234, 1234}


def test_a_dash_is_a_gap_only_among_correlations(tmp_path):
    path = save(tmp_path, "1,-\n-,1")
    assert np.isnan(read_table(path).values[0, 1])
    with pytest.raises(FileError, match="row 1, column 2"):
        read_table(path, "covariance")


@pytest.mark.parametrize(
    "content, labels",
    [
        ("1\n2.5\n3", None),
        ("1,2.5,3", None),
        ("weight\n1\n2.5\n3", None),
        ("a,1\nb,2.5\nc,3", ABC),
        ("Trust\n\nname;weight\nc;1\nb;2,5\na;3", ABC[::-1]),
        (",0\na,1\nb,2.5\nc,3", ABC),
        ("a,b,c\n1,2.5,3", ABC),
        (",a,b,c\nweight,1,2.5,3", ABC),
    ],
)
def test_vectors(tmp_path, content, labels):
    found = read_table(save(tmp_path, content), "weights", variables=ABC)
    assert (found.values.tolist(), found.labels) == ([1, 2.5, 3], labels)


@pytest.mark.parametrize(
    "content",
    [
        ",,1\n,,\n1,,",
        ",a,b,c\na,,,1\nb,,,\nc,1,,",
        ",a,b,c\na,,,1\nb,,,\nc,,,",
        "FALSE,FALSE,TRUE\nFALSE,FALSE,FALSE\nTRUE,FALSE,FALSE",
        ",0,1,2\n0,0,0,1\n1,0,0,0\n2,1,0,0",
        "a,b,c\nFalse,False,True\nFalse,False,False\nTrue,False,False",
    ],
)
def test_masks(tmp_path, content):
    mask = read_table(save(tmp_path, content), "mask", variables=ABC).values == 1
    assert np.argwhere(mask | mask.T).tolist() == [[0, 2], [2, 0]]


DATA = [[0.1, NAN, 0.3], [0.2, 0.5, -0.1], [NAN, 0.4, 0.9]]
BODY = "{},0.1,,0.3\n{},0.2,0.5,-0.1\n{},NA,0.4,0.9\n"
DATED = BODY.format("2024-01-02", "2024-01-03", "2024-01-04")
UNDATED = BODY.replace("{},", "")


@pytest.mark.parametrize(
    "content, labels",
    [
        (UNDATED, None),
        (DATED, None),
        ("a,b,c\n" + UNDATED, ABC),
        ("Daily returns\n\nwhen,a,b,c\n" + DATED + "Source: us\n", ABC),
        ("a,b,c\n" + DATED, ABC),
        (",a,b,c\n" + BODY.format(0, 1, 2), ABC),
        ("Date,a,b,c\n" + BODY.format(20240102, 20240103, 20240104), ABC),
        ("Date,1,2,5\n" + DATED, ["1", "2", "5"]),
        (",0.25,0.5,1\n" + DATED, ["0.25", "0.5", "1"]),
        (",0,1,2\n" + BODY.format(0, 1, 2), ["0", "1", "2"]),
        ("who,a,NA,c\n" + BODY.format("x", "y", "z"), ["a", "NA", "c"]),
    ],
)
def test_observations(tmp_path, content, labels):
    found = read_table(save(tmp_path, content), "observations")
    np.testing.assert_array_equal(found.values, DATA)
    assert found.labels == labels


@pytest.mark.parametrize("header", ["date,a,b,c\n", ""])
def test_first_observations_with_many_gaps_are_not_titles(tmp_path, header):
    path = save(tmp_path, header + "2024-01-01,7,,\n" + DATED)
    np.testing.assert_array_equal(
        read_table(path, "observations").values, [[7, NAN, NAN], *DATA]
    )


@pytest.mark.parametrize(
    "content, message",
    [
        ("1,2,5\n" + UNDATED, "row 1 may hold labels.*--labels"),
        ("k,a\n" + "".join(f"{k},0.{k}\n" for k in range(9)), "column 1 .*--labels"),
        ("date,a,b,c\n" + DATED + "Total,1,2,3", "row 5, column 1: 'Total'"),
        ("date,a,b,c\n" + DATED + "2024-01-05,1,2", "row 5 ends after column 3"),
        ("a,b,c\nkg,m,m\n" + UNDATED, "row 2, column 1: .*'kg'"),
        ("a,b\n" + UNDATED, "column 1 has no heading.*--labels"),
        ("0.1,oops,0.3\n" + UNDATED, "row 1, column 2: .*'oops'"),
    ],
)
def test_bad_observations(tmp_path, content, message):
    with pytest.raises(FileError, match=message):
        read_table(save(tmp_path, content), "observations")


def test_rows_past_the_head_are_read_and_checked(tmp_path):
    n = 130
    matrix = np.random.default_rng(0).uniform(-1, 1, (n, n))
    lines = [["", *(f"v{k}" for k in range(n))]]
    lines += [[f"v{k}", *map(repr, row)] for k, row in enumerate(matrix.tolist())]
    found = read_table(save(tmp_path, "\n".join(map(",".join, lines))))
    np.testing.assert_array_equal(found.values, matrix)
    lines[120][77] = "1_0"
    with pytest.raises(FileError, match="row 121, column 78: .*'1_0'"):
        read_table(save(tmp_path, "\n".join(map(",".join, lines))))


def test_sheets_are_chosen_by_name_or_number_and_never_guessed(tmp_path):
    path = save_workbook(tmp_path, {"Old": [[1]], "Empty": [], "New": MATRIX.tolist()})
    with pytest.raises(FileError, match="several sheets: 'Old', 'New'.*--sheet"):
        read_table(path)
    with pytest.raises(FileError, match="no sheet 'Newer'"):
        read_table(path + "#Newer")
    assert_matches(read_table(path + "#new").values, MATRIX)
    assert_matches(read_table(path, hints=Hints(sheet="3")).values, MATRIX)


def repack(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    assert old in parts[sheet]
    parts[sheet] = parts[sheet].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def test_a_formula_gives_its_stored_result_or_an_error(tmp_path):
    path = save_workbook(tmp_path, {"S": [[1, 0.5], ["=B1", 1]]})
    with pytest.raises(FileError, match=r"row 2, column 1 \(A2\).*'=B1'"):
        read_table(path)
    with zipfile.ZipFile(path) as archive:
        xml = archive.read("xl/worksheets/sheet1.xml")
    repack(path, b"<v />" if b"<v />" in xml else b"<v></v>", b"<v>0.5</v>")
    assert read_table(path).values.tolist() == [[1, 0.5], [0.5, 1]]


def test_a_wrong_declared_size_does_not_cut_the_sheet(tmp_path):
    path = save_workbook(tmp_path, {"S": MATRIX.tolist()})
    repack(path, b'"A1:C3"', b'"A1:B2"')
    assert_matches(read_table(path).values, MATRIX)


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    path = save_workbook(tmp_path, {"S": MATRIX.tolist()})
    repack(path, b"<sheetData>", b"<sheetData>" + b" " * (33 * 2**20))
    monkeypatch.setattr(workbook, "require_openpyxl", None)  # It must not get that far.
    with pytest.raises(FileError, match="too large.*unpacks to"):
        read_table(path)


@pytest.mark.parametrize(
    "shape, message", [((10**6, 10**6), "too large"), ((20_000, 20_000), "cut short")]
)
def test_an_array_is_checked_before_it_is_allocated(tmp_path, shape, message):
    stream = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    with pytest.raises(FileError, match=message):
        read_table(save(tmp_path, stream.getvalue()))


def test_limits_on_text(tmp_path, monkeypatch):
    with pytest.raises(FileError, match="limit is 30,000 columns"):
        read_table(save(tmp_path, "1," * (table.MAX_VARIABLES + 200)))
    with pytest.raises(FileError, match="row 1 is too long"):
        read_table(save(tmp_path, "1" * 5 * 2**20))
    monkeypatch.setattr("pymanopt_cholesky.files.reading.MAX_BYTES", 5)
    with pytest.raises(FileError, match="too large"):
        read_table(save(tmp_path, "1,0\n0,1"))
