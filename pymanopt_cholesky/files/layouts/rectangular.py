"""Finding tables with a row for each variable: factors and vectors."""

from collections.abc import Sequence

from ..grid import Grid, block, used_columns
from ..sheet import HEAD
from ..table import FileError, Table
from .common import starts_with_text, without_footer


def find_rows(grid: Grid, variables: Sequence[str]) -> Table:
    """Return a table with one row for each variable, such as a factor."""
    rows = without_footer(grid, grid.rows)
    start = max(len(rows) - len(variables), 0)
    above, body = rows[:start], rows[start:]
    known = set(variables)
    left = starts_with_text(body) or (
        len(body[0].columns) > 1 and {row.label for row in body} == known
    )
    # pandas numbers the columns of a frame that has no names.
    numbered = left and above and above[-1].label == "0"
    titles = above[:-1] if numbered else above
    if len(body) < len(variables) or any(
        not row.is_prose or (row.numbers and row.label in known) for row in titles
    ):
        found = sum(bool(row.numbers) for row in rows)
        raise FileError(
            f"expected a row for each of the {len(variables)} variables, found {found}"
        )
    grid.skip(above[:-1], "above the table")
    columns = used_columns(body)
    labels = grid.labels_in(body, columns[0]) if left else None
    if not (columns := columns[left:]):
        raise FileError(f"there are no numbers in it from row {body[0].line} on")
    grid.check_numbers(body, columns[0])
    grid.check_lengths(body, columns[-1] + 1)
    return Table(block(body, columns), labels)


def find_vector(grid: Grid, variables: Sequence[str]) -> Table | None:
    """Return one number for each variable, or ``None`` if the grid is no vector."""
    n = len(variables)
    rows = [row for row in grid.rows if row.numbers]
    if not rows:
        return None
    width = len(used_columns(rows))
    if width == 1 or (
        width == 2 and len(rows) > 1 and (n > 2 or starts_with_text(rows))
    ):
        table = find_rows(grid, variables)
        if table.values.shape[1] != 1:
            raise FileError(
                "expected one weight for each variable, found two columns of numbers; "
                "if they have decimal commas, add --separator ';'"
            )
        return Table(table.values[:, 0], table.labels)
    if len(rows) > min(2, n - 1) or len(grid.rows) >= HEAD:
        return None
    *above, row = without_footer(grid, grid.rows)
    columns = row.columns[row.first in row.texts :]
    grid.check_numbers([row], row.first + 1)
    labels = None
    if above and (len(rows) == 2 or len(above[-1].columns) >= len(columns)):
        header = above.pop()
        labels = grid.labels_of(header, columns)
        if not header.texts and set(labels) != set(variables):
            return None
    grid.skip(above, "above the table")
    return Table(row.values[columns], labels)
