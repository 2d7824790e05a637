"""The output of statistical programs: several rows for a variable, and several blocks.

What they share is that the headings come back as row labels. Each block under such a
header gives each variable one row of coefficients.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ...cells import counts_rows, is_name, quote, quote_some
from ...grid import Grid
from ...sheet import cell_at, has_entries, trimmed
from ...table import MAX_VARIABLES, FileError, Wanted
from ..base import Reading
from ..headings import Key, is_auxiliary, is_statistic, key_of, names_coefficient
from .blocks import Block, find_header, split_blocks
from .entries import assemble, second_matrix


class _Row(NamedTuple):
    """One of a variable's rows. Its ``parts`` are labels such as "Sig. (2-tailed)"."""

    line: int
    cells: list[str]
    key: Key
    block: Block
    parts: list[str]
    is_labelled: bool

    @property
    def is_auxiliary(self) -> bool:
        """Whether it is named as a row of p-values, counts or the like."""
        ends = self.parts[:1] + self.parts[-1:]
        return any(map(is_auxiliary, ends)) if ends else self.block.is_auxiliary


def read_stacked(grid: Grid, wanted: Wanted) -> Reading | None:
    """Join the blocks, and leave out p-values, counts, means and groups."""
    if (found := find_header(grid.head, grid.sides == "both")) is None:
        return None
    start, column = found
    records = dict(grid.records())
    blocks = split_blocks(list(trimmed(records.items())), start, column)
    names = {key: b.header[1][k] for b in blocks for key, k in b.columns.items()}
    rivals: dict[tuple[Key, ...], list[_Row]] = {}
    for block in [each for each in blocks if not each.is_auxiliary] or blocks:
        if (rows := _rows_of(block, column, names)) is None:
            return None
        for row in rows:
            rivals.setdefault((row.key, *block.columns), []).append(row)
    headed = {key for _, *keys in rivals for key in keys}
    if not {key for key, *_ in rivals} == headed == names.keys():
        return None

    chosen = [_choose(each, wanted.kind == "covariance") for each in rivals.values()]
    for row in chosen:
        if row.is_auxiliary and (max(map(len, rivals.values())) > 1 or not row.parts):
            raise FileError(
                f"row {row.line} holds p-values or counts, but its variable has no row "
                "of coefficients"
            )
    if grid.separator is not None:
        _check_lengths(chosen, records)
    parts = [((row.line, row.cells), row.key, row.block.columns) for row in chosen]
    table = assemble(grid, wanted, names, parts)
    note = "; ".join(_notes(blocks, len(chosen))) or "matched rows to headings by name"
    return Reading(table, grid.head[start][0], layout=note)


def _rows_of(block: Block, column: int, names: dict[Key, str]) -> list[_Row] | None:
    """Return the rows of variables, unless the block holds more than statistics."""
    header, places = block.header[1], set(block.columns.values())
    if not places:
        return None
    first, rows = min(places), []
    outer, key = [""] * first, None
    for line, cells in block.rows:
        label = cell_at(cells, column)
        outer = [cell_at(cells, k) or outer[k] * (k < column) for k in range(first)]
        if key_of(label) in names:
            key = key_of(label)
        elif label and has_entries(cells, first):
            # SAS prints a description beside the p-values, which skip the diagonal.
            k = None if key is None else block.columns.get(key)
            is_described = k is not None and not cell_at(cells, k)
            is_note = sum(map(is_name, cells)) > 2 or label[0] in "*†" or "=" in label
            if not (is_described or is_note or is_auxiliary(label)):
                return None
            continue
        elif label or key is None or not any(outer[column + 1 :]):
            continue
        parts = [part for k, part in enumerate(outer) if k != column and is_name(part)]
        rows.append(_Row(line, cells, key, block, parts, bool(label)))

    own = [row.cells for row in rows if row.is_labelled]
    for k in sorted(set(range(column + 1, max(map(len, [header, *own])))) - places):
        heading, cells = cell_at(header, k), [cell_at(row, k) for row in own]
        is_label = not has_entries(cells, 0) or counts_rows(cells)
        if (k < first and is_label) or is_statistic(heading, block.columns):
            continue
        if heading and len(own) < len(block.rows) / 2:
            raise FileError(
                f"row {block.header[0]}: the label {quote(heading)} has no row; mend "
                "the labels, or pick the table with --range"
            )
        if heading or any(cells):
            return None
    return rows


def _choose(rivals: list[_Row], covariance: bool) -> _Row:
    """Return a variable's row of coefficients, or raise if there are several."""
    main = [row for row in rivals if not row.is_auxiliary] or rivals
    named = [
        row
        for row in main
        for headings in [row.parts[-1:] or row.block.title]
        if any(names_coefficient(each, covariance=covariance) for each in headings)
    ]
    # Whatever the language, SPSS starts with the coefficients, and ends with N.
    if not named and len(main) < len(rivals):
        named = [row for row in main if row.is_labelled]
    first, *others = named or main
    for other in others:
        titles = (" ".join(row.parts or row.block.title[:1]) for row in (first, other))
        raise second_matrix(first.line, other.line, *filter(None, titles))
    return first


def _check_lengths(rows: list[_Row], records: dict[int, list[str]]) -> None:
    """Refuse short lines, unless all end at the diagonal, or all just before it."""

    def misfits(past_diagonal: int) -> list[int]:
        found = []
        for line, cells, key, block, *_ in rows:
            full = max(block.columns.values()) + 1
            end = min(block.columns.get(key, full) + past_diagonal, full)
            if end != len(records[line]) < full or len(cells) > end < full:
                found.append(line)
        return found

    for line in min(map(misfits, (MAX_VARIABLES, 1, 0)), key=len):
        raise FileError(
            f"row {line} does not have a number for each of its headings; write NA for "
            "a missing number"
        )


def _notes(blocks: list[Block], used: int) -> Iterator[str]:
    if (count := len({(*b.columns,) for b in blocks if not b.is_auxiliary})) > 1:
        yield f"joined {count} blocks of columns"
    if count := sum(len(block.rows) for block in blocks) - used:
        rows = f"{count:,} row{'s' * (count > 1)}"
        yield f"skipped {rows} of p-values, counts, means or text"
    (_, header), columns = blocks[0].header, blocks[0].columns
    others = [cell for cell in header if key_of(cell) not in columns]
    if others := [cell for cell in others if is_statistic(cell, columns)]:
        yield f"left out {quote_some(others, 8)}"
