"""The header and the rows of a journal table."""

import re
from collections.abc import Container, Sequence
from typing import NamedTuple

from ...cells import is_name, is_value, quote, split_number
from ...sheet import Record, cell_at, has_entries
from ...table import FileError, Kind
from ..headings import NOTE, is_auxiliary, is_descriptive
from ..tidying.marks import RELIABILITY

_NUMBER = re.compile(r"[(\[]?(\d{1,4})[.)\]]?")
_UNIT = re.compile(r"1([.,]0*)?|100|[-–—−]+|NA")


class Variable(NamedTuple):
    """A row, with the number that it bears, or else that of its place, or else 0."""

    line: int
    number: int
    name: str
    cells: list[str]


def numbered_columns(
    cells: list[str], first: Container[int] | None = (1, 2)
) -> dict[int, int]:
    """Return the position of each number, if a row is a header from ``first`` on."""
    matches = [(_NUMBER.fullmatch(cell), k) for k, cell in enumerate(cells[:3000])]
    found = [(int(match[1]), k) for match, k in matches if match]
    numbers = [number for number, _ in found]
    if not found or (first is not None and numbers[0] not in first):
        return {}
    before = [cell for cell in cells[: found[0][1]] if cell]
    after = [c for c in cells[found[0][1] :] if c and not _NUMBER.fullmatch(c)]
    fits = (
        numbers == [*range(numbers[0], numbers[0] + len(found))]
        and len({cells[k].strip("0123456789")[:1] for _, k in found}) == 1
        and all(is_name(cell) and split_number(cell)[0] is None for cell in before)
        # Two headings may stand over the rows' numbers and names, in up to three words.
        and sum(not is_descriptive(cell) for cell in before) <= 3
        and all(map(is_descriptive, after))
    )
    return dict(found) if fits else {}


def variables_in(rows: Sequence[Record]) -> list[Variable]:
    """Return the rows that are no notes, subheadings or statistics."""
    found = []
    for line, cells in rows:
        first = next(k for k, cell in enumerate(cells) if cell)
        number, name = split_number(cells[first])
        match = _NUMBER.fullmatch(cells[first])
        if match and is_name(cell_at(cells, first + 1)):
            number, name = int(match[1]), cells[first + 1]
        if is_name(name) or name != cells[first]:
            found.append(Variable(line, number or 0, name, cells))

    def counts(variable: Variable) -> bool:
        *_, name, cells = variable
        is_note = sum(map(is_name, cells)) > 3 or NOTE.match(name)
        return has_entries(cells, 1) and not is_note and not is_auxiliary(name)

    numbers = [each.number for each in found if each.number]
    unnumbered = [each for each in found if not each.number and counts(each)]
    is_run = len(numbers) > 1 and numbers[1] > numbers[0]
    if (is_run and len(unnumbered) <= len(numbers)) or (numbers and not unnumbered):
        return [each for each in found if each.number or counts(each)]
    # The first row of a triangle without its diagonal is just a name.
    is_open = [len(each.cells) for each in found[:2]] == [1, 2]
    kept = found[:is_open] + list(filter(counts, found))
    return [
        Variable(line, k, cells[0] if number else name, cells)
        for k, (line, number, name, cells) in enumerate(kept, 1)
    ]


def aligned(
    variables: list[Variable], header: list[str], columns: dict[int, int], kind: Kind
) -> list[Variable]:
    """Put the words of each line under their headings, where blanks leave no trace.

    A name may end in a number, so words are counted from the right. The shape of the
    triangle is the one that fits every row.
    """
    first, last = min(columns.values()), max(columns.values())
    before, after = sum(map(is_descriptive, header[:first])), len(header) - last - 1

    def fitted(variable: Variable, lowest: int, highest: int) -> Variable | None:
        """Give a row the columns whose numbers are within so much of its own."""
        own = [k for k in columns if lowest <= k - variable.number <= highest]
        words = variable.cells[bool(_NUMBER.fullmatch(variable.cells[0])) :]
        cut = len(words) - before - len(own) - after
        values = words[cut + before :][: len(own)]
        entries = dict(zip(own, values, strict=False))
        diagonal = entries.get(variable.number, "1")
        is_unit = _UNIT.fullmatch(diagonal) or RELIABILITY.fullmatch(diagonal)
        strays = [x for x in words[1:cut] if is_value(x) and not x.isdecimal()]
        strays += [
            x for x in words[cut:] if is_name(x) and not RELIABILITY.fullmatch(x)
        ]
        if cut < 1 or strays or (kind == "correlation" and not is_unit):
            return None
        cells = [""] * first + [entries.get(k, "") for k in columns]
        name = " ".join([variable.name, *words[1:cut]])
        return variable._replace(name=name, cells=cells)

    far, faults = 10**6, variables
    for shape in ((-far, far), (-far, 0), (0, far), (-far, -1), (1, far)):
        rows = [fitted(variable, *shape) for variable in variables]
        misfits = [each for each, row in zip(variables, rows, strict=True) if not row]
        if not misfits:
            return [row for row in rows if row]
        faults = min(faults, misfits, key=len)
    raise FileError(
        f"row {faults[0].line}: the numbers of {quote(faults[0].name)} do not fit "
        "under the headings; write NA for a blank, or put tabs between the cells"
    )
