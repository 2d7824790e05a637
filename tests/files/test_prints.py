"""Prints, lists of pairs and other programs' formats give the matrix, or a message."""

import csv
import io
import json
import re
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from pymanopt_cholesky.files import FileError, Hints, read_table
from tests.files.forms import assert_matches, save
from tests.files.prints import (
    BINARY,
    DELIMITED,
    FRAME,
    MATRIX,
    NAMES,
    PRINTED,
    PRINTS,
    REFUSED,
    SAMPLES,
    as_sheet,
    written,
)

NAN = np.nan
ABC = ["a", "b", "c"]


def assert_read(folder, content, labels):
    found = read_table(save(folder, content))
    assert_matches(found.values, MATRIX)
    assert found.labels == labels


@pytest.mark.parametrize("form", PRINTS)
def test_every_print_gives_the_same_matrix(tmp_path, form):
    assert_read(tmp_path, *PRINTS[form])


@pytest.mark.parametrize("form", DELIMITED | PRINTED)
def test_in_other_encodings_and_line_ends(tmp_path, form):
    text, labels = PRINTS[form]
    for encoding, end in (("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")):
        assert_read(tmp_path, text.replace("\n", end).encode(encoding), labels)
    if text.replace("—", "").replace("−", "").isascii():
        assert_read(tmp_path, text.replace("−", "-").encode("cp1252"), labels)


@pytest.mark.parametrize("form", DELIMITED)
@pytest.mark.parametrize("separator, mark", [(";", ","), ("\t", "."), (",", ",")])
def test_with_other_separators_and_decimal_marks(tmp_path, form, separator, mark):
    text, labels = PRINTS[form]
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(
        [re.sub(r"\.(?=\d)", mark, cell) for cell in row]
        for row in csv.reader(io.StringIO(text))
    )
    assert_read(tmp_path, stream.getvalue(), labels)


@pytest.mark.parametrize("form", REFUSED)
def test_an_ambiguous_or_damaged_print_is_refused_with_the_cause(tmp_path, form):
    content, message = REFUSED[form]
    with pytest.raises(FileError, match=message):
        read_table(save(tmp_path, content))


@pytest.mark.parametrize("form", DELIMITED | PRINTED)
def test_losing_a_row_never_moves_a_number_unseen(tmp_path, form):
    text, labels = PRINTS[form]
    lines = text.splitlines(keepends=True)
    for lost in range(1, len(lines) if labels else 0):
        try:
            found = read_table(
                save(tmp_path, "".join(lines[:lost] + lines[lost + 1 :]))
            )
        except FileError:
            continue
        # What has become another valid layout shows it by a diagonal that is not 1.
        is_unit = not (abs(found.values.diagonal() - 1) > 0).any()
        if is_unit and found.labels and set(found.labels) <= set(labels):
            order = [labels.index(label) for label in found.labels]
            known = ~np.isnan(found.values)
            assert_array_equal(found.values[known], MATRIX[np.ix_(order, order)][known])


@pytest.mark.parametrize(
    "form", sorted(set(PRINTS) - {"numbered rows, as released", "pandas"})
)
def test_the_notes_say_how_it_was_understood(tmp_path, form):
    assert read_table(save(tmp_path, PRINTS[form][0])).notes


def test_a_covariance_takes_its_own_rows_of_spss(tmp_path):
    path = save(tmp_path, PRINTS["SPSS, with covariances"][0])
    assert read_table(path, "covariance").values[0].tolist() == [4.5, 3.1, 2.2, 1.7]


@pytest.mark.parametrize(
    "kind, absent", [("weights", 0), ("mask", 0), ("bound", NAN), ("covariance", 0)]
)
@pytest.mark.parametrize(
    "content",
    [
        "c,a,1\n",
        "one,other,value\nc,a,1\n",
        "a,b,value\nc,a,1\n",
        "C;A;1,0\na;c;1,0\n",
        '[["c", "a", 1]]',
        '{"c": {"a": 1}}',
    ],
)
def test_an_absent_pair_means_what_suits_the_file(tmp_path, kind, absent, content):
    found = read_table(save(tmp_path, content), kind, variables=ABC)
    assert found.labels == ABC
    expected = np.full((3, 3), float(absent))
    expected[0, 2] = expected[2, 0] = 1
    assert_array_equal(np.fmax(found.values, found.values.T), expected)


@pytest.mark.parametrize(
    "content, variables",
    [
        ("a,c\n", ABC),
        ("first,second\nc,a\n", ABC),
        ("a,c,TRUE\nb,c,FALSE\n", ABC),
        ("1,3,1\n", list("1234")),
        ("i,j\n1,3\n", list("123")),
        ("  a b c\na FALSE FALSE TRUE\nb FALSE FALSE FALSE\nc TRUE FALSE FALSE\n", ABC),
        ("i,j,fixed\n0,2,1\n", list("1234")),
    ],
)
def test_a_mask_may_list_its_pairs(tmp_path, content, variables):
    mask = read_table(save(tmp_path, content), "mask", variables=variables).values == 1
    assert np.argwhere(mask | mask.T).tolist() == [[0, 2], [2, 0]]


def test_two_spellings_of_a_name_get_a_warning(tmp_path):
    found = read_table(save(tmp_path, "a,b,0.5\nB,c,0.2\n"))
    assert found.warnings == ("'b' and 'B' count as two variables",)


@pytest.mark.parametrize(
    "kind, role, expected",
    [
        ("correlation", "", 0.5),
        ("weights", "", 3),
        ("bound", "lower", 0.4),
        ("bound", "upper", 0.6),
    ],
)
def test_a_list_gives_the_column_that_suits_its_role(tmp_path, kind, role, expected):
    header = "one,other,Stressed correlation,p value,n,Weight,lower,upper\n"
    path = save(tmp_path, header + "a,b,0.5,0.01,40,3,0.4,0.6\nb,c,0,0,0,0,0,0\n")
    found = read_table(
        path, kind, Hints(role=role), None if kind == "correlation" else ABC
    )
    assert found.values[0, 1] == expected
    assert "in column '" in found.notes[0]


def test_a_header_makes_one_numbered_pair_no_vector(tmp_path):
    path = save(tmp_path, "first,second,weight\n1,2,10\n")
    assert read_table(path, "weights", variables=list("123")).values[0, 1] == 10


def test_a_pair_must_name_variables_of_the_target(tmp_path):
    with pytest.raises(FileError, match="row 2: the target has no variable 'x'"):
        read_table(save(tmp_path, "a,b,1\na,x,2\n"), "weights", variables=ABC)


@pytest.mark.parametrize(
    "content", ["1,2,3\n0,1,2\n0,0,1", "1,0,0\n2,1,0\n3,2,1", "0,1,2\n1,0,3\n2,3,0"]
)
def test_a_small_matrix_of_whole_numbers_is_no_list_of_pairs(tmp_path, content):
    found = read_table(save(tmp_path, content), "weights", variables=list("123"))
    assert_array_equal(found.values, np.loadtxt(io.StringIO(content), delimiter=","))


def test_three_numbered_pairs_are_no_matrix(tmp_path):
    found = read_table(save(tmp_path, "1,2,0.9\n1,3,0.7\n2,3,-0.4"))
    assert_matches(found.values, [[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]])


def test_long_prints_are_read_past_their_head(tmp_path):
    names = [f"v{k}" for k in range(120)]
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(120, 9))).round(3)
    frame = pd.DataFrame((matrix + matrix.T) / 2, names, names).round(3)
    stacked = pd.concat({"Pearson Correlation": frame, "N": 0 * frame + 9})
    for text in (
        frame.to_string(line_width=80),
        frame.stack().to_csv(),
        frame.assign(name=names).to_csv(index=False),
        stacked.swaplevel().loc[names].to_csv(),
    ):
        found = read_table(save(tmp_path, text))
        assert found.labels == names
        assert_array_equal(found.values, frame)


@pytest.mark.parametrize("write", [str, as_sheet])
def test_a_layout_that_declines_past_the_head_leaves_the_rows_whole(tmp_path, write):
    # Only a second pass over the file can name the last row, which has no column.
    names = [f"v{k}" for k in range(110)]
    frame = pd.DataFrame(np.eye(110), names, names).rename(index={"v109": "odd"})
    frame.insert(0, "SD", 2.5)
    with pytest.raises(FileError, match="row 111, column 1.*'odd' has no column"):
        read_table(save(tmp_path, write(frame.to_csv())))


def test_a_triangle_keeps_variables_that_are_named_like_statistics(tmp_path):
    found = read_table(save(tmp_path, ",N,K,Mg\nK,.9\nMg,-.7,.35\nP,.2,.1,-.6\n"))
    assert_matches(found.values, MATRIX)
    assert found.labels == ["N", "K", "Mg", "P"]


@pytest.mark.parametrize("form", ["array", "coordinate"])
@pytest.mark.parametrize("field", ["real", "integer"])
def test_matrix_market_keeps_rows_and_columns_apart(tmp_path, form, field):
    values = np.arange(-3, 9).reshape(4, 3)
    given = values if form == "array" else scipy.sparse.coo_array(values)
    path = save(tmp_path, written(scipy.io.mmwrite, given, field=field))
    assert_array_equal(read_table(path, "observations").values, values)


def test_a_pattern_of_matrix_market_is_a_mask(tmp_path):
    content = "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n3 1\n"
    found = read_table(save(tmp_path, content), "mask", variables=ABC)
    assert found.values.tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]
    with pytest.raises(FileError, match=r"\(4, 1\) lies outside"):
        read_table(save(tmp_path, content.replace("\n3 1", "\n4 1")), "mask")


WEIGHTS = pd.Series([1, 2.5, 3], ABC)


@pytest.mark.parametrize(
    "content, labels",
    [
        (WEIGHTS.to_json(), ABC),
        (WEIGHTS.to_json(orient="split"), ABC),
        (WEIGHTS.to_json(orient="values"), None),
        (WEIGHTS.to_frame("w").to_json(), ABC),
        (WEIGHTS.to_frame("w").to_parquet(), ABC),
        ("|name|w|\n|--|--|\n|a|1|\n|b|2.5|\n|c|3|\n", ABC),
        ("1,a\n2.5,b\n3,c\n", ABC),
        ("x,a,1\nx,b,2.5\ny,c,3\n", ABC),
        ("[1.  2.5 3. ]", None),
        (written(scipy.io.savemat, {"w": WEIGHTS.to_numpy()}), None),
        (written(scipy.io.mmwrite, WEIGHTS.to_numpy()[:, None]), None),
    ],
)
def test_variable_weights_in_the_new_formats(tmp_path, content, labels):
    found = read_table(save(tmp_path, content), "weights", variables=ABC)
    assert (found.values.tolist(), found.labels) == ([1, 2.5, 3], labels)


DAYS = pd.date_range("2024-01-01", periods=3, name="date")
DATA = pd.DataFrame([[0.1, NAN, 3], [0.2, 0.5, -1], [NAN, 0.4, 9]], DAYS, ABC)


@pytest.mark.parametrize(
    "content",
    [
        *(
            DATA.to_json(orient=o, date_format="iso")
            for o in ("columns", "index", "split", "table")
        ),
        DATA.to_json(orient="records", date_format="iso"),
        DATA.reset_index().to_json(orient="records", date_format="iso"),
        DATA.to_parquet(),
        DATA.assign(when=DAYS).to_parquet(index=False),
        DATA.assign(when=DAYS).to_csv(index=False),
        DATA.reset_index().astype({"c": int}).to_parquet(),
        written(scipy.io.savemat, {"x": DATA.to_numpy(), "v": np.array(ABC, object)}),
    ],
)
@pytest.mark.parametrize("kept", [ABC, ["a", "c"]])
def test_observations_in_the_new_formats(tmp_path, content, kept):
    hints = Hints(exclude=tuple(set(ABC) - set(kept)))
    found = read_table(save(tmp_path, content), "observations", hints)
    assert found.labels == kept
    assert_array_equal(found.values, DATA[kept])


def test_an_absent_entry_of_matrix_market_is_zero(tmp_path):
    content = written(scipy.io.mmwrite, scipy.sparse.eye_array(3))
    for kind in ("correlation", "bound"):
        assert_array_equal(read_table(save(tmp_path, content), kind).values, np.eye(3))


def test_a_matlab_variable_is_chosen_by_name(tmp_path):
    path = save(
        tmp_path, written(scipy.io.savemat, {"A": 2 * MATRIX, "B": MATRIX}), "m.mat"
    )
    assert_array_equal(read_table(path + "#B").values, MATRIX)
    with pytest.raises(FileError, match="no matrix 'C'.*'A'"):
        read_table(path + "#C")


def test_json_may_be_longer_than_a_line_of_text(tmp_path):
    text = json.dumps(MATRIX.tolist()).replace("], ", "]," + " " * 2**21)
    assert_read(tmp_path, text, None)


def test_parquet_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ImportError, match="parquet extra"):
        read_table(save(tmp_path, BINARY["Parquet"][0]))


def test_a_range_picks_one_of_two_tables(tmp_path):
    path = save(tmp_path, SAMPLES["spss.csv"] + FRAME.abs().to_csv())
    found = read_table(path, hints=Hints(cells="A1:F14"))
    assert_matches(found.values, MATRIX)
    assert found.labels == NAMES


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_json])
def test_a_frame_of_observations_is_read_and_checked_past_its_head(tmp_path, write):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 2)).round(3))
    data = data.set_axis(["a", "b"], axis=1).shift(120)
    found = read_table(save(tmp_path, write(data)), "observations")
    assert_array_equal(found.values, data)
    assert len(found.notes) == 1
    data["b"] = [*["0.5"] * 299, "oops"]
    with pytest.raises(FileError, match="column 'b', entry 300: .*'oops'"):
        read_table(save(tmp_path, write(data)), "observations")


@pytest.mark.parametrize("names", [["0.5"], ["a", ""], ["a", "", "NA"], ["1", "2"]])
def test_a_frame_of_observations_keeps_any_headings(tmp_path, names):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(9, len(names))))
    data = data.set_axis(names, axis=1)
    found = read_table(save(tmp_path, data.reset_index().to_parquet()), "observations")
    assert found.labels == names
    assert_array_equal(found.values, data)
