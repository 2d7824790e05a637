"""Which of a variable's rows holds its coefficients."""

from typing import NamedTuple

from ...cells import quote
from ...sheet import Record
from ...table import FileError
from .statistics import is_auxiliary, names_coefficient


class Candidate(NamedTuple):
    """One row of a variable.

    Attributes:
        record: The row.
        columns: The position of each variable's entry in it.
        parts: Its other labels, such as "Spearman's rho" and "Sig. (2-tailed)".
        title: The lines above its block, the nearest first.
        is_labelled: Whether it has the variable's label, rather than following it.
    """

    record: Record
    columns: dict[str | float, int]
    parts: list[str]
    title: list[str]
    is_labelled: bool

    def is_auxiliary(self) -> bool:
        """Say whether it is named as a row of p-values, counts or the like."""
        if self.parts:
            return is_auxiliary(self.parts[-1]) or is_auxiliary(self.parts[0])
        return is_auxiliary_title(self.title)

    def is_named(self, *, covariance: bool) -> bool:
        """Say whether it is named as a row of covariances, or else of correlations."""
        headings = self.parts[-1:] or self.title
        return any(names_coefficient(each, covariance=covariance) for each in headings)


def is_auxiliary_title(title: list[str]) -> bool:
    """Say whether the lines above a block name it as p-values, counts or the like."""
    named = any(names_coefficient(line, covariance=False) for line in title)
    return any(map(is_auxiliary, title[:1])) and not named


def choose(rivals: list[Candidate], *, covariance: bool) -> Candidate:
    """Return the row of coefficients, or raise if there are several."""
    main = [rival for rival in rivals if not rival.is_auxiliary()] or rivals
    named = [rival for rival in main if rival.is_named(covariance=covariance)]
    # Whatever the language, SPSS starts with the coefficients, and ends with N.
    if not named and len(main) < len(rivals):
        named = [rival for rival in main if rival.is_labelled]
    first, *others = named or main
    for other in others:
        titles = (" ".join(each.parts or each.title[:1]) for each in (first, other))
        which = " and ".join(quote(title) for title in titles if title)
        raise FileError(
            f"it holds more than one matrix{f' ({which})' * bool(which)}: rows "
            f"{first.record[0]} and {other.record[0]} are for the same variable; keep "
            "one, or pick it with --range"
        )
    return first
