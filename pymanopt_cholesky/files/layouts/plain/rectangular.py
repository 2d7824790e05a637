"""Tables with a row for each variable: factors and vectors."""

from collections.abc import Sequence
from dataclasses import replace

from ...sheet import HEAD
from ...table import FileError, Table, Wanted
from ..base import Doubt, Reading
from .margins import reading_of, starts_with_text, without_footer
from .rows import Row, labels_in, numbers_in, used_columns


def read_factor(rows: list[Row], variables: Sequence[str]) -> Reading:
    """Return a table with one row for each variable, such as a factor."""
    used, known = without_footer(rows), set(variables)
    above, body = used[: -len(variables)], used[-len(variables) :]
    left = starts_with_text(body) or (
        len(body[0].columns) > 1 and {row.label for row in body} == known
    )
    # pandas numbers the columns of a frame that has no names.
    titles = above[:-1] if left and above and above[-1].label == "0" else above
    if len(body) < len(variables) or any(
        not row.is_prose or (row.numbers and row.label in known) for row in titles
    ):
        found = sum(bool(row.numbers) for row in used)
        raise FileError(
            f"expected a row for each of the {len(variables)} variables, found {found}"
        )
    columns = used_columns(body)
    labels = labels_in(body, columns[0]) if left else None
    values = numbers_in(body, columns[left:], columns[-1] + 1)
    doubts = [
        Doubt(f"row {row.line} holds a number, but is one row too many; delete it")
        for row in titles[-1:]
        if left and len(row.columns) == len(columns) and (abs(row.values) > 0).any()
    ]
    return reading_of(Table(values, labels), rows, above[-1:] + body, *doubts)


def read_vector(rows: list[Row], wanted: Wanted) -> Reading | None:
    """Return one weight for each variable, if that is what the rows hold."""
    variables = wanted.variables if wanted.kind == "weights" else None
    if not (variables and (numbered := [row for row in rows if row.numbers])):
        return None
    n, width = len(variables), len(used_columns(numbered))
    is_named = len(numbered) > 1 and (n > 2 or starts_with_text(numbered))
    if width == 1 or (width == 2 and is_named):
        reading = read_factor(rows, variables)
        if (table := reading.table).values.shape[1] != 1:
            raise FileError(
                "expected one weight for each variable, found two columns of numbers; "
                "if they have decimal commas, add --separator ';'"
            )
        return reading._replace(table=replace(table, values=table.values[:, 0]))
    if len(numbered) > min(2, n - 1) or len(rows) >= HEAD:
        return None
    *above, row = without_footer(rows)
    columns, labels = row.columns[row.first in row.texts :], None
    values = numbers_in([row], columns, 0)[0]
    if above and (len(numbered) == 2 or len(above[-1].columns) >= len(columns)):
        labels = above[-1].headings(columns)
        if not above[-1].texts and set(labels) != set(variables):
            return None
    return reading_of(Table(values, labels), rows, [above[-1] if labels else row, row])
