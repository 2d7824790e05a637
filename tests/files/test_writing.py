import os

import numpy as np
import openpyxl
import pytest

from pymanopt_cholesky.files import (
    FileError,
    Style,
    Table,
    check_writable,
    read_table,
    replacing,
    write_table,
)

# 0.1 + 0.2 needs all 17 digits.
VALUES = np.array([[1, 0.1 + 0.2], [0.1 + 0.2, 1]])


@pytest.mark.parametrize("suffix", ["csv", "tsv", "txt", "XLSX", "npy", "npz"])
def test_every_digit_comes_back(tmp_path, suffix):
    path = str(tmp_path / f"out.{suffix}")
    write_table(path, Table(VALUES, ["a", "b"]))
    np.testing.assert_array_equal(read_table(path).values, VALUES)
    assert os.listdir(tmp_path) == [f"out.{suffix}"]


def test_output_follows_the_style_and_pads_without_losing_digits(tmp_path):
    path = tmp_path / "out.csv"
    values = np.array([[1, 0.125], [-0.0, 0.5]])
    write_table(
        str(path), Table(values, ["é", "b"], "", Style(";", ",", True)), decimals=2
    )
    assert path.read_text("utf-8") == "\ufeff;é;b\né;1,00;0,125\nb;0,00;0,50\n"


def test_a_label_is_never_a_formula(tmp_path):
    table = Table(VALUES, ["=1+1", "@x"])
    write_table(str(tmp_path / "out.csv"), table)
    assert (tmp_path / "out.csv").read_text().startswith(",'=1+1,'@x\n'=1+1,")
    write_table(str(tmp_path / "out.xlsx"), table)
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert {(sheet[c].value, sheet[c].data_type) for c in ("A2", "B1")} == {
        ("=1+1", "s")
    }
    for name in ("out.csv", "out.xlsx"):
        assert read_table(str(tmp_path / name)).labels == table.labels


def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(FileError, match="No space"), replacing(str(path)) as stream:
        stream.write(b"half")
        raise OSError(28, "No space left on device")
    assert path.read_text() == "old"
    assert os.listdir(tmp_path) == ["out.csv"]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX links and modes")
def test_links_and_permissions_survive(tmp_path):
    path, link = tmp_path / "out.csv", tmp_path / "link.csv"
    path.touch(mode=0o600)
    link.symlink_to(path)
    write_table(str(link), Table(np.eye(1)))
    assert link.is_symlink()
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("1.0\n", 0o600)


def test_unwritable_paths_are_found_early(tmp_path):
    with pytest.raises(FileError, match="folder does not exist"):
        check_writable(str(tmp_path / "absent" / "out.csv"))
    with pytest.raises(FileError, match="name of a file"):
        check_writable(str(tmp_path))
