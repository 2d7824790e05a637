"""What a layout makes of a grid."""

from collections.abc import Sequence
from typing import NamedTuple

from ..sheet import Record
from ..table import Table


class Doubt(NamedTuple):
    """Another way to read some cells, with its flag; ``is_even`` if it is as likely."""

    text: str
    is_even: bool = False


class Reading(NamedTuple):
    """A table, with what is needed to judge whether it is the one that was meant.

    Attributes:
        table: The numbers and labels.
        start: The number of its first row in the file.
        footer: The rows after it.
        doubts: The other readings that fit.
        layout: How the cells were rearranged, unless they were a plain table.
    """

    table: Table
    start: int
    footer: Sequence[Record] = ()
    doubts: Sequence[Doubt] = ()
    layout: str = ""


def labels_or_numbers(what: str, yes: str, no: str) -> Doubt:
    """Return the doubt about cells that ``--labels yes`` would make labels."""
    cure = f"say which with --labels {yes} or --labels {no}"
    return Doubt(f"{what} may hold labels or numbers; {cure}", is_even=True)
