"""The reader under generated and damaged files."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pymanopt_cholesky.files import (
    FileError,
    Hints,
    Style,
    Table,
    read_table,
    write_table,
)
from pymanopt_cholesky.files.cells import as_label
from tests.files.forms import FORMS, assert_matches, save
from tests.files.prints import BINARY, PRINTS
from tests.support import random_target

KINDS = ["correlation", "covariance", "observations", "weights", "mask", "factor"]
STYLES = [Style(s, d) for s in ",;\t| " for d in ".,"]
LABELS = st.one_of(
    st.text(st.characters(exclude_categories=["Cs"]), min_size=1, max_size=6),
    st.text("01.,;'\"=- a", min_size=1, max_size=4),
    st.sampled_from(["NA", "nan", "0.25", "1", "001", "1Y", "=1+1", "5%"]),
)
PIECES = [*"01.,;\t\n\r \"'-%(e\0é", "NA", "a", "0.5", "\n\n", ",,", "1,1\n", "date"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@settings(max_examples=300)
@given(
    st.lists(LABELS.map(as_label).filter(bool), min_size=2, max_size=5, unique=True),
    st.sampled_from(STYLES),
    st.booleans(),
)
def test_what_is_written_is_read_back(folder, labels, style, has_labels):
    values = random_target(np.random.default_rng(0), len(labels))
    table = Table(values, labels if has_labels else None, style=style)
    write_table(str(folder / "out.txt"), table)
    found = read_table(str(folder / "out.txt"))
    np.testing.assert_array_equal(found.values, values)
    assert found.labels == table.labels


@settings(max_examples=300)
@given(
    n=st.integers(2, 6),
    names=st.sampled_from(["v{}", "{}", "{}Y", "00{}"]),
    top=st.booleans(),
    left=st.booleans(),
    part=st.sampled_from([np.greater_equal, np.less_equal, np.add]),
    title=st.sampled_from(["", "Correlations\n", "Run 7\n\n", "\n\n"]),
    ending=st.sampled_from(["\n", "\r\n", "{}\n", "\n\n"]),
    separator=st.sampled_from(",;\t"),
    margin=st.integers(0, 2),
)
def test_any_mix_of_layouts_is_read_rightly(
    folder, n, names, top, left, part, title, ending, separator, margin
):
    values = random_target(np.random.default_rng(n), n).round(3)
    labels = [names.format(k + 2) for k in range(n)]
    rows = [
        [labels[i]] * left
        + [str(values[i, j]) if part(i + 1, j + 1) else "" for j in range(n)]
        for i in range(n)
    ]
    rows = [[""] * left + labels] * top + rows
    lines = (
        separator.join([""] * margin + row) + ending.format(separator) for row in rows
    )
    found = read_table(save(folder, title + "".join(lines)))
    assert_matches(found.values, values)
    assert found.labels == (labels if top or left else None)


def assert_table_or_message(path, kind, sides):
    variables = None if kind in KINDS[:3] else ["a", "b", "c"]
    try:
        table = read_table(path, kind, Hints(labels=sides), variables)
    except FileError as error:
        assert str(error).startswith(path)
    else:
        assert table.values.dtype == np.float64 and table.values.size
        axis = -1 if kind == "observations" else 0
        assert table.labels is None or len(table.labels) == table.values.shape[axis]


SIDES = st.sampled_from([None, None, None, "both", "top", "left", "none"])


@settings(max_examples=500)
@given(st.lists(st.sampled_from(PIECES), max_size=30), st.sampled_from(KINDS), SIDES)
def test_any_text_gives_a_table_or_a_message(folder, pieces, kind, sides):
    assert_table_or_message(save(folder, "".join(pieces)), kind, sides)


@settings(max_examples=500)
@given(st.sampled_from(sorted(FORMS)), st.sampled_from(KINDS), SIDES, st.data())
def test_a_damaged_file_gives_a_table_or_a_message(folder, form, kind, sides, data):
    content = FORMS[form][0]
    content = content if isinstance(content, bytes) else content.encode()
    start = data.draw(st.integers(0, len(content)))
    end = start + data.draw(st.integers(0, 9))
    patch = data.draw(st.binary(max_size=3) | st.sampled_from(PIECES).map(str.encode))
    damaged = content[:start] + patch + content[end:]
    assert_table_or_message(save(folder, damaged), kind, sides)


MORE_PIECES = [*PIECES, *"*|[]{}:—\\", "---", "  ", "1. ", "N", "SD", "mood", "null"]


@settings(max_examples=800)
@given(
    st.sampled_from(sorted(PRINTS.keys() - BINARY.keys())),
    st.sampled_from(KINDS),
    st.data(),
)
def test_a_damaged_print_gives_a_table_or_a_message(folder, form, kind, data):
    lines = PRINTS[form][0].splitlines(keepends=True)
    line = data.draw(st.integers(0, len(lines) - 1))
    lines[line : line + 1] = lines[line : line + 1] * data.draw(
        st.sampled_from([1, 0, 2])
    )
    text = "".join(lines)
    start = data.draw(st.integers(0, len(text)))
    end = start + data.draw(st.integers(0, 12))
    damaged = text[:start] + data.draw(st.sampled_from(["", *MORE_PIECES])) + text[end:]
    assert_table_or_message(save(folder, damaged), kind, None)


@pytest.mark.parametrize("n", [2, 3, 4])
@pytest.mark.parametrize("top", [False, True])
@pytest.mark.parametrize("left", [False, True])
@pytest.mark.parametrize("kind", KINDS[:2])
def test_text_in_any_one_cell_is_refused(tmp_path, n, top, left, kind):
    values = random_target(np.random.default_rng(n), n).round(3)
    labels = list("abcd"[:n])
    for spoiled in np.ndindex(n, n):
        cells = values.astype(str)
        cells[spoiled] = "oops"
        rows = [[""] * left + labels] * top
        rows += [[labels[k]] * left + list(row) for k, row in enumerate(cells)]
        with pytest.raises(FileError, match="'oops'"):
            read_table(save(tmp_path, "\n".join(map(",".join, rows))), kind)
