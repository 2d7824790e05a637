"""SPSS's correlations as text that is lined up with spaces.

With separators, or in a workbook, the same table needs no reader of its own.
"""

import re
from collections.abc import Iterator

from ...sheet import Record
from ...table import FileError
from .base import reader, words

_COEFFICIENTS = re.compile(
    r"^ *(?:(Spearman's rho|Kendall's tau_b) +)?([^\s,;|][^\t\n,;|]*?) +"
    r"(Pearson Correlation|Correlation Coefficient) +([-\d.,][-\d.,*a-d ]*)$",
    re.MULTILINE,
)
_COVARIANCES = re.compile(r" *Covariance +([-\d.,E+ ]+)")


def looks(start: str) -> bool:
    """Say whether a row of coefficients has only spaces between its cells."""
    has_name = "Pearson Correlation " in start or "Correlation Coefficient " in start
    return has_name and bool(_COEFFICIENTS.search(start))


@reader("SPSS output, without its p-values and counts")
def read(lines: list[str]) -> Iterator[Record]:
    """Read the rows of coefficients. The columns are in their order."""
    # Headings wrap and run together, so the columns take the labels of the rows.
    found = [(k, _COEFFICIENTS.match(line), line) for k, line in enumerate(lines, 1)]
    labels = list(dict.fromkeys(match[2] for _, match, _ in found if match))
    rows: list[Record] = []
    for number, match, line in found:
        if match:
            rows.append(
                (number, [match[1] or "", match[2], match[3], *words(match[4])])
            )
        elif rows and (covariances := _COVARIANCES.fullmatch(line)):
            rows.append((number, ["", "", "Covariance", *covariances[1].split()]))
    for number, cells in rows:
        if len(cells) != 3 + len(labels):
            raise FileError(
                f"row {number} has {len(cells) - 3} numbers for {len(labels)} "
                "variables; export the table from SPSS as .xlsx or with tabs"
            )
    if rows:
        yield rows[0][0] - 1, ["", "", "", *labels]
    yield from rows
