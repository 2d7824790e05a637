"""An indent or a comment mark before every line changes nothing that is read."""

import textwrap

import pytest

from pymanopt_cholesky import nearest_correlation
from pymanopt_cholesky.files import FileError, Hints, read_table
from pymanopt_cholesky.files.formats.prefix import common_prefix
from tests.files.forms import assert_matches, save
from tests.files.prints import DELIMITED, FRAME, MATRIX, NAMES, PRINTED, R_WRAPPED
from tests.support import ROOT

PREFIXES = ["# ", "#> ", "## ", "% ", "// ", "> ", "* ", "  ", "\t", "    ## ", "#\t"]
PREFIXES += ["##", "//"]


def prefixed(text, prefix):
    """Prefix the empty lines too, without trailing spaces, as an editor does."""
    return "".join((prefix + line).rstrip(" ") + "\n" for line in text.split("\n"))


@pytest.mark.parametrize("name", ["indented.txt", "commented.txt"])
def test_the_users_prints(name):
    found = read_table(str(ROOT / "tests" / "user-cases" / "doubtful" / name))
    assert found.labels == NAMES and "that starts each line" in found.notes[0]
    distance = nearest_correlation(found.values).distance
    assert distance == pytest.approx(0.445765251, abs=1e-9)


@pytest.mark.parametrize("form", DELIMITED | PRINTED)
def test_every_print_under_every_prefix(tmp_path, form):
    text, labels = (DELIMITED | PRINTED)[form]
    for prefix in PREFIXES:
        for content in (prefixed(text, prefix), textwrap.indent(text, prefix)):
            found = read_table(save(tmp_path, content))
            assert_matches(found.values, MATRIX)
            assert found.labels == labels, prefix


@pytest.mark.parametrize("prefix", ["-- ", "; ", ";; ", "#"])
def test_marks_that_could_be_data(tmp_path, prefix):
    found = read_table(save(tmp_path, prefixed(R_WRAPPED, prefix)))
    assert_matches(found.values, MATRIX)
    if prefix != "-- ":
        found = read_table(save(tmp_path, prefixed("1\n.5 1", prefix)))
        assert_matches(found.values, [[1, 0.5], [0.5, 1]])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_in_other_encodings(tmp_path, encoding):
    text = prefixed(R_WRAPPED, "// ").replace("\n", "\r\n")
    assert_matches(read_table(save(tmp_path, text.encode(encoding))).values, MATRIX)


@pytest.mark.parametrize(
    "text, labels",
    [
        ("#1 1 0.5\n#2 0.5 1", ["#1", "#2"]),
        ("*a,1,0.5\n*b,0.5,1", ["*a", "*b"]),
        ("% urban,1,0.5\n% poor,0.5,1", ["% urban", "% poor"]),
        ("> 5 years\t1\t0.5\n> 9 years\t0.5\t1", ["> 5 years", "> 9 years"]),
        ("# cars;# pets\n# cars;1;0,5\n# pets;0,5;1", ["# cars", "# pets"]),
        ("% urban,% poor,0.5", ["% urban", "% poor"]),
        ("# ,# cars,# pets\n# # cars,1,0.5\n# # pets,0.5,1", ["# cars", "# pets"]),
        ("> 65,1,0.5\n> 80,0.5,1", ["> 65", "> 80"]),
        ("% urban,income,0.5\n% urban,% urban,1", ["% urban", "income"]),
        ("-- 0.5\n--", None),
        ("# 7 8\n1 0.5\n0.5 1", None),
        (" 1.0  0.5\n 0.5  1.0", None),
    ],
)
def test_what_only_looks_like_a_prefix_stays(tmp_path, text, labels):
    found = read_table(save(tmp_path, text))
    assert found.labels == labels
    assert_matches(found.values, [[1, 0.5], [0.5, 1]])


@pytest.mark.parametrize(
    "separator, prefix, column, cells",
    [
        ("\t", "\t", 5, "B3:F7"),
        ("\t", "#\t", 5, "B3:F7"),
        ("\t", "# ", 4, "A3:E7"),
        (",", ",", 5, "B3:F7"),
        (",", "\t", 4, "A3:E7"),
        (",", "% ", 4, "A3:E7"),
    ],
)
def test_rows_and_columns_keep_their_numbers(
    tmp_path, separator, prefix, column, cells
):
    text = prefixed("\n\n" + FRAME.to_csv(sep=separator), prefix)
    found = read_table(save(tmp_path, text), hints=Hints(cells=cells))
    assert_matches(found.values, MATRIX)
    with pytest.raises(FileError, match=f"row 5, column {column}: .*'high'"):
        read_table(save(tmp_path, text.replace("0.35", "high", 1)))


def test_a_long_comment_is_no_prefix_and_the_rest_is_not_read():
    lines = iter(["# a comment\n"] * 20_000 + ["1,0\n", "0,1\n"])
    assert common_prefix(lines) == ""
    assert list(lines) == ["0,1\n"]
