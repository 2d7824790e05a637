"""Stata's ``correlate``, ``pwcorr`` and ``spearman``: a bar after each row's label."""

import re
from collections.abc import Iterator

from ...sheet import Record
from ...table import FileError
from .base import reader, words

_RULE = re.compile(r"^[ \t]*[-─]{3,}[+┼][-─]{3,}[ \t]*$", re.MULTILINE)
_HEADER = re.compile(
    r"^[ \t]*[|│][^|│\n]+\n+[ \t]*[-─]{3,}[+┼][-─]{3,}[ \t]*$", re.MULTILINE
)
looks = _HEADER.search


@reader("Stata output")
def read(lines: list[str]) -> Iterator[Record]:
    """Read each block's coefficients, without the p-values and counts below them.

    Rows and columns are named by position: long names are cut, and can come out alike.
    """
    blocks = _blocks(lines)
    names = [cells[0] for _, cells in blocks[0][1:] if cells[0]] if blocks else []
    if len(set(names)) < len(names):
        names = [f"{name} ({k})" for k, name in enumerate(names, 1)]
    done = 0
    for (number, (_, *headings)), *rows in blocks:
        own = names[done : done + len(headings)]
        labelled = [cells for _, cells in rows if cells[0]]
        fits = len(own) == len(headings) and len(labelled) in (
            len(names),
            len(names) - done,
        )
        if not fits or not all(map(_is_cut_from, headings, own)):
            raise FileError(
                f"row {number}: its headings do not continue the {len(names)} "
                "variables of the first table; the file must hold one square matrix"
            )
        for cells, name in zip(labelled[::-1], names[::-1], strict=False):
            cells[0] = name
        yield number, ["", *own]
        yield from rows
        done += len(own)


def _blocks(lines: list[str]) -> list[list[Record]]:
    """Return each header with its rows, but for tables of means."""
    filled = [(k, line.replace("│", "|")) for k, line in enumerate(lines, 1) if line]
    blocks: list[list[Record]] = []
    is_open, ends = False, [0]
    for (number, line), (_, below) in zip(filled, [*filled[1:], (0, "")], strict=True):
        if line.count("|") != 1 or line.startswith(". "):
            continue
        label, rest = line.split("|")
        if _RULE.match(below) and (is_open := not label.strip()):
            blocks.append([])
        if is_open:
            if not blocks[-1]:
                ends = [word.end() for word in re.finditer(r"\S+", rest)]
            blocks[-1].append((number, [label.strip(), *_cells(rest, ends)]))
    return blocks


def _cells(text: str, ends: list[int]) -> list[str]:
    """Put numbers under the headings with which they end: ``print()`` leaves blanks."""
    found = {word.end(1): word[0] for word in re.finditer(r"([^\s*]+)\**", text)}
    if found and set(found) <= set(ends):
        return [found.get(end, "") for end in ends]
    return words(text)


def _is_cut_from(heading: str, label: str) -> bool:
    start = re.split(r"~|\.\.", heading)[0]
    return label.startswith(start) or start.startswith(re.split(r"~|\.\.", label)[0])
