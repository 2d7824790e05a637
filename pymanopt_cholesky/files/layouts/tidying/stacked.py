"""The output of statistical programs: several rows for a variable, and several blocks.

What they share is that the headings come back as row labels. Each block under such a
header gives each variable one row of coefficients; `choice` says which.
"""

from ...cells import is_name, is_value, quote
from ...sheet import Sheet, cell_at, trimmed
from ...table import FileError, Wanted
from ..common import counts_rows
from .blocks import (
    Block,
    Key,
    find_header,
    has_entries,
    is_plain,
    is_statistic,
    key_of,
    split_blocks,
)
from .choice import Candidate, choose, is_auxiliary_title
from .statistics import is_auxiliary

# A variable, and the headings of a block.
_Place = tuple[Key, tuple[Key, ...]]


def unstack(sheet: Sheet, wanted: Wanted) -> None:
    """Join the blocks, and leave out p-values, counts, means and groups."""
    head = sheet.peek()
    found = find_header(head, sheet.sides == "both")
    if found is None or is_plain(head[found[0] :], found[1]):
        return
    start, column = found
    records = list(sheet.records)
    sheet.records = iter(records)
    blocks = split_blocks(list(trimmed(records)), start, column)
    names = {
        key: block.header[1][k] for block in blocks for key, k in block.columns.items()
    }
    candidates: dict[_Place, list[Candidate]] = {}
    main = [block for block in blocks if not is_auxiliary_title(block.title)]
    for block in main or blocks:
        # A table with anything else in it is left as it is, to be refused.
        if not _sort_rows(block, column, names, candidates):
            return
    columns_read = {other for _, own in candidates for other in own}
    if not {key for key, _ in candidates} == columns_read == names.keys():
        return

    entries: dict[Key, dict[Key, tuple[int, int, str]]] = {key: {} for key in names}
    covariance = wanted.kind == "covariance"
    chosen = {k: choose(each, covariance=covariance) for k, each in candidates.items()}
    auxiliary = [row for row in chosen.values() if row.is_auxiliary()]
    has_rivals = len(chosen) < sum(map(len, candidates.values()))
    if auxiliary and (has_rivals or not auxiliary[0].parts):
        raise FileError(
            f"row {auxiliary[0].record[0]} holds p-values or counts, but its variable "
            "has no row of coefficients"
        )
    if sheet.separator is not None:
        _check_lengths(chosen, {line: len(cells) for line, cells in records})
    for (key, _), ((line, cells), columns, *_) in chosen.items():
        for other, position in columns.items():
            if other in entries[key]:
                raise FileError(
                    f"it holds more than one matrix: rows {entries[key][other][0]} and "
                    f"{line} give the same entry; keep one, or pick it with --range"
                )
            entries[key][other] = line, position, cell_at(cells, position)
    table = [(blocks[0].header[0], ["", *names.values()])]
    for key, row in entries.items():
        line = min(row.values())[0]
        cells = [row[other][2] if other in row else "" for other in names]
        for position, other in enumerate(names, 1):
            if is_name(cells[position - 1]):
                sheet.moved[line, position] = row[other][:2]
        table.append((line, [names[key], *cells]))
    sheet.skip_records(head[:start], "above the table")
    sheet.replace(table, _note(blocks, len(candidates), column, sheet), "both")


def _sort_rows(
    block: Block,
    column: int,
    names: dict[Key, str],
    candidates: dict[_Place, list[Candidate]],
) -> bool:
    """File each row under its variable, and say whether all the rest is harmless."""
    header, places = block.header[1], set(block.columns.values())
    if not places:
        return False
    first, own = min(places), []
    outer, key = [""] * first, None
    for line, cells in block.rows:
        label = cell_at(cells, column)
        outer = [cell_at(cells, k) or outer[k] * (k < column) for k in range(first)]
        parts = [part for k, part in enumerate(outer) if k != column and is_name(part)]
        if key_of(label) in names:
            key = key_of(label)
            own.append(cells)
        elif label and has_entries(cells, first):
            # SAS prints a description beside the p-values, which skip the diagonal.
            is_described = key in block.columns and not cell_at(
                cells, block.columns[key]
            )
            is_note = sum(map(is_name, cells)) > 2 or label[0] in "*†" or "=" in label
            if not (is_described or is_note or is_auxiliary(label)):
                return False
            continue
        elif label or key is None or not any(outer[column + 1 :]):
            continue
        rival = Candidate((line, cells), block.columns, parts, block.title, bool(label))
        candidates.setdefault((key, (*block.columns,)), []).append(rival)

    for k in range(column + 1, max(map(len, [header, *own]))):
        cells = [cell_at(row, k) for row in own]
        is_label = k < first and not any(cell and is_value(cell) for cell in cells)
        is_count = k < first and counts_rows(cells)
        is_empty = not any(cells) and not cell_at(header, k)
        known = k in places or is_statistic(cell_at(header, k), block.columns)
        if known or is_label or is_count or is_empty:
            continue
        if len(own) < len(block.rows) / 2 and cell_at(header, k):
            raise FileError(
                f"row {block.header[0]}: the label {quote(header[k])} has no row; mend "
                "the labels, or pick the table with --range"
            )
        return False
    return True


def _check_lengths(chosen: dict[_Place, Candidate], lengths: dict[int, int]) -> None:
    """Refuse short lines, unless all end at the diagonal, or all just before it."""
    short = None
    for trim in (None, 0, 1):
        faults = []
        for (key, _), row in chosen.items():
            full = max(row.columns.values()) + 1
            end = (
                full
                if trim is None
                else row.columns.get(key, full - 1 + trim) + 1 - trim
            )
            line, cells = row.record
            if end != lengths[line] < full or len(cells) > end < full:
                faults.append(line)
        if not faults:
            return
        short = faults if short is None or len(faults) < len(short) else short
    assert short is not None
    raise FileError(
        f"row {short[0]} does not have a number for each of its headings; write NA for "
        "a missing number"
    )


def _note(blocks: list[Block], used: int, column: int, sheet: Sheet) -> str:
    notes = []
    if (
        count := len(
            {
                (*block.columns,)
                for block in blocks
                if not is_auxiliary_title(block.title)
            }
        )
    ) > 1:
        notes.append(f"joined {count} blocks of columns")
    if skipped := sum(len(block.rows) for block in blocks) - used:
        rows = "row" if skipped == 1 else "rows"
        notes.append(f"skipped {skipped:,} {rows} of p-values, counts, means or text")
    header, places = blocks[0].header[1], blocks[0].columns.values()
    others = [
        c
        for k, c in enumerate(header)
        if k not in places and is_statistic(c, blocks[0].columns)
    ]
    if others:
        notes.append(f"left out {', '.join(map(quote, others))}")
    if min(places) > 1 + len(others) and not (notes or sheet.is_tidied):
        notes.append(f"took the labels from column {column + sheet.offset + 1}")
    return "; ".join(notes) or "matched rows to headings by name"
