"""Matrices as R and pandas print them: each number ends where its heading does."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from ...cells import counts_rows, is_value
from ...sheet import HEAD, Record
from ...table import FileError, Table, Wanted
from .base import check_whole, read_print

_WORD = re.compile(r"\S+")
_INDEX = re.compile(r"\[(?:,\s*(\d+)|\s*(\d+),)\]")
# What knitr and reprex put before each line, and the prompts of R and Python.
_PREFIX = re.compile(r"^(##|#>) ?")
_PROMPT = re.compile(r"> |>>> |(In |Out)\[\d+\]|\[\d+ rows x \d+ columns\]")
_SIGNS = re.compile(
    r"\[,1\] +\[,2\]|^(## |#> )? *\[1,\] |\S {2}\\$|^\[\d+ rows x \d+ columns\]$"
    r"|\d +\.\.\. +-?\d|^\.\.\.? +\.\.\. |^(##|#>) +\S+( +-?\d*\.\d+| +1){2}",
    re.MULTILINE,
)


def looks(start: str) -> bool:
    """Say whether a text needs more than splitting at its spaces."""
    if _SIGNS.search(start):
        return True
    lines = [line.rstrip() for line in start.splitlines()[: 3 * HEAD]]
    if any(mark in start for mark in '\t;|"') or max(map(len, lines), default=0) > 2000:
        return False
    blocks = [block for block in _blocks(lines) if len(block) > 2]
    labels = [[cells[0] for _, cells in block[1:]] for block in blocks]
    is_wrapped = len(blocks) > 1 and labels[0] == labels[1]
    has_spaces = any(
        block[0][1][1] == each[0] and any(" " in label for label in each)
        for block, each in zip(blocks, labels, strict=True)
    )
    has_index_name = any(
        lines[block[0][0]].split() == lines[block[0][0] - 1].split()[:1]
        and block[1][0] > block[0][0] + 1
        for block in blocks
    )
    return is_wrapped or has_index_name or has_spaces


def read(stream: IO[bytes], wanted: Wanted) -> Table:
    """Read a print, which may be wrapped in blocks, or have spaces in its labels."""

    def cut(lines: list[str]) -> Iterator[Record]:
        lines = [_PREFIX.sub("", line).removesuffix("\\").rstrip() for line in lines]
        lines = ["" if _PROMPT.match(line) else line for line in lines]
        check_whole(lines, "save it with write.csv in R, or to_csv in pandas")
        return _label_rows(list(_blocks(lines)), wanted)

    table = read_print(stream, wanted, cut, "an R or pandas print", "both")
    is_indexed = all(map(_INDEX.fullmatch, table.labels or ()))
    return replace(table, labels=None) if is_indexed else table


def _blocks(lines: list[str]) -> Iterator[list[Record]]:
    """Yield each header with its rows, and each other line alone."""
    filled = [(k, line) for k, line in enumerate(lines, 1) if line.strip()]
    start = 0
    while start < len(filled):
        block = _aligned(filled, start) or _by_words(filled, start)
        yield block
        while start < len(filled) and filled[start][0] <= block[-1][0]:
            start += 1


def _aligned(lines: list[tuple[int, str]], start: int) -> list[Record] | None:
    """Cut a header and its rows where the numbers end."""
    number, header = lines[start]
    ends = {word.end() for word in _WORD.finditer(header) if word.start()}
    corner = header.partition("  ")[0] + "  " if header[0] != " " else "\n"
    rows: list[tuple[int, str, dict[int, str]]] = []
    for position in range(start + 1, len(lines)):
        line, text = lines[position]
        found, values = list(_WORD.finditer(text)), {}
        while len(found) > 1 and found[-1].end() in ends and is_value(found[-1][0]):
            word = found.pop()
            values[word.end()] = word[0]
        label = text[: found[-1].end()]
        # The next header is indented, where a label is not, or has the same corner.
        is_next = bool(rows) and (
            _indent(label) > _indent(rows[0][1]) or text.startswith(corner)
        )
        if is_next or (rows and not values and label.strip() not in header):
            break
        # A first line without numbers is the name of pandas' index.
        if values or rows or label.strip() in header.split()[header[0] != " " :]:
            rows.append((line, label, values))
        elif position > start + 1:
            break
    edges = sorted({end for _, _, values in rows for end in values})
    if not edges or edges[-1] != len(header):
        return None
    labels = [label.strip() for _, label, _ in rows]
    margin = max(len(label) for _, label, _ in rows)
    margin = min(
        max(margin, len(lines[start + 1][1]) * (lines[start + 1][0] < rows[0][0])),
        edges[0],
    )
    if header[0] != " ":  # The name of pandas' columns.
        margin = max(margin, header.find("  "))
    names = [header[a:b].strip() for a, b in zip([margin, *edges], edges, strict=False)]
    has_spaces = any(" " in label for label in labels + names)
    if not all(names) or header[margin - 1 : margin + 1].count(" ") == 0:
        return None
    if has_spaces and not set(names) <= set(labels):
        return None
    block = [
        (line, [label.strip(), *(values.get(end, "") for end in edges)])
        for line, label, values in rows
    ]
    return [(number, ["", *names]), *block]


def _indent(text: str) -> int:
    return len(text) - len(text.lstrip())


def _by_words(lines: list[tuple[int, str]], start: int) -> list[Record]:
    """Cut at spaces a header and the rows that have one word more; or a lone line."""
    number, header = lines[start]
    block = [(number, ["", *header.split()])]
    for position in range(start + 1, len(lines)):
        line, text = lines[position]
        cells = text.split()
        if len(cells) != len(block[0][1]) or not any(map(is_value, cells[1:])):
            break
        block.append((line, cells))
    if len(block) > 1:
        return block
    is_row = len(block[0][1]) > 2 and all(map(is_value, block[0][1][2:]))
    return [(number, header.split() if is_row else [header.strip()])]


def _label_rows(blocks: list[list[Record]], wanted: Wanted) -> Iterator[Record]:
    """Give rows that are only numbered the names of the columns, and the reverse."""
    tables = [block for block in blocks if len(block) > 1]
    if wanted.kind in ("observations", "factor") and len(tables) > 1:
        raise FileError("it is wrapped in blocks; save it with write.csv or to_csv")
    names = list(dict.fromkeys(name for block in tables for name in block[0][1][1:]))
    for block in tables:
        labels = [cells[0] for _, cells in block[1:]]
        is_numbered = counts_rows([_INDEX.sub(r"\2", label) for label in labels])
        if len(labels) != len(names) or set(labels) == set(names):
            continue
        if is_numbered:
            for (_, cells), name in zip(block[1:], names, strict=True):
                cells[0] = name
        elif all(map(_INDEX.fullmatch, names)):
            block[0][1][1:] = [labels[names.index(name)] for name in block[0][1][1:]]
    return (record for block in blocks for record in block)
