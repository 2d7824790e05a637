"""Whatever can be read can be read from gzip, whatever the file is called."""

import gzip
import io
import sys

import pytest

from pymanopt_cholesky.files import FileError, read_table
from tests.files.forms import assert_matches, save
from tests.files.prints import FRAME, MATRIX, NAMES, PRINTS

TEXT = FRAME.to_csv().encode()
PACKED = gzip.compress(TEXT)


@pytest.mark.parametrize("form", PRINTS)
def test_every_format(tmp_path, form):
    content, labels = PRINTS[form]
    content = content if isinstance(content, bytes) else content.encode()
    found = read_table(save(tmp_path, gzip.compress(content)))
    assert_matches(found.values, MATRIX)
    assert found.labels == labels


def test_several_members_of_utf16_on_standard_input(monkeypatch):
    text = TEXT.decode().encode("utf-16")
    packed = b"".join(map(gzip.compress, (text[:1], b"", text[1:51], text[51:])))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    found = read_table("-")
    assert_matches(found.values, MATRIX)
    assert found.labels == NAMES


def test_no_damage_gives_other_numbers(tmp_path):
    cut = [PACKED[:end] for end in range(2, len(PACKED))]
    # The first ten bytes hold a date and the like, which nothing checks.
    changed = [
        PACKED[:k] + bytes([PACKED[k] ^ 0xFF]) + PACKED[k + 1 :]
        for k in range(10, len(PACKED))
    ]
    for content in (*cut, *changed, PACKED + b"more", PACKED + PACKED[:20]):
        with pytest.raises(FileError, match="gzip, and damaged or cut short"):
            read_table(save(tmp_path, content))


def test_packed_twice(tmp_path):
    with pytest.raises(FileError, match="gzip twice"):
        read_table(save(tmp_path, gzip.compress(PACKED)))


def test_the_limit_is_on_the_unpacked_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr("pymanopt_cholesky.files.reading.MAX_BYTES", 1000)
    assert read_table(save(tmp_path, PACKED)).labels == NAMES
    with pytest.raises(FileError, match="too large"):
        read_table(save(tmp_path, gzip.compress(TEXT + b"\n" * 1000)))
