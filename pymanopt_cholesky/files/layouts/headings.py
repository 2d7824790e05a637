"""What the headings of rows and columns say about the cells that they head."""

import re
from collections.abc import Container, Iterable, Sequence

from ..cells import as_label, label_key, quote, quote_some, split_number
from ..table import FileError

Key = str | float

# Headings that mark a column as labels, even if it holds numbers.
LABEL_HEADINGS = {
    *("variable", "label", "name", "id", "index", "row", "obs", "unnamed:0"),
    *("rowname", "rownames", "tenor", "maturity", "expiry", "term"),
    *("date", "dates", "datum", "fecha", "time", "timestamp", "datetime", "period"),
    *("day", "week", "month", "quarter", "year"),
}
_DESCRIPTIVE = re.compile(
    r"m|means?|mw|media|moyenne|mdn|median|s\.? ?d\.?|s\.?e\.?|std|stdev"
    r"|(std|stand\w*|st)\.? ?dev\w*\.?|n|obs\.?|(min|max)(imum|\.)?|range|skew(ness)?"
    r"|kurtosis|α|ω|alpha"
    r"|cronbach\S*( (α|alpha))?|reliability|cr|ave|vif|m \(sd\)|mean \(sd\)"
)
_AUXILIARY = re.compile(
    r"sig(\.|nif\w*\.?)? ?([(（].*)?|p([-_ .]?val(ue)?s?)?|prob( >.*|ability values.*)?"
    r"|df|n ?=.*|number of (obs|cases).*|observations|sample size|sum of squares.*|bias"
    r"|((upper|lower) )?\d+% c.*|std\.? error|bootstrap.*"
)
NOTE = re.compile(r"(Notes?|Source)\b|[*†]")
_COVARIANCE = re.compile(r"[ck]ovar|^cov$")
_CORRELATION = re.compile(r"[ck]orr[eé]l|pearson|spearman|kendall|^(corr?|r|rho|tau)$")


def key_of(cell: str) -> Key:
    """Reduce a label, without a row's number or the description under it."""
    label = cell.partition("\n")[0].strip()
    is_numbered = re.match(r"\W?\d+[.):\]]", label)
    return label_key(as_label(split_number(label)[1] if is_numbered else label))


def is_descriptive(heading: str) -> bool:
    """Say whether a heading names a mean, a deviation or the like."""
    return bool(_DESCRIPTIVE.fullmatch(heading.strip().lower()))


def is_auxiliary(heading: str) -> bool:
    """Say whether a heading names p-values, counts or the like."""
    return bool(_AUXILIARY.fullmatch(heading.lower())) or is_descriptive(heading)


def names_coefficient(heading: str, *, covariance: bool) -> bool:
    """Say whether a heading names covariances, or else correlations."""
    return bool((_COVARIANCE if covariance else _CORRELATION).search(heading.lower()))


def is_statistic(heading: str, labels: Container[Key]) -> bool:
    """Say whether a column holds means or the like, or SAS's p-values or counts."""
    is_prefixed = heading[:1] in ("P", "N") and key_of(heading[1:]) in labels
    return is_descriptive(heading) or (is_prefixed and len(heading) > 1)


def columns_named(
    flag: str,
    names: Iterable[str],
    header: Sequence[str],
    columns: Sequence[int],
    offset: int = 0,
) -> list[int]:
    """Return the columns that the user means by headings or, failing that, numbers."""
    headings = {k: as_label(cell) for k, cell in enumerate(header) if cell}
    numbers, found = {k: str(k + offset + 1) for k in columns}, []
    for name in map(as_label, names):
        own = (
            [k for k, heading in headings.items() if heading == name]
            or [k for k, each in headings.items() if label_key(each) == label_key(name)]
            or [k for k, number in numbers.items() if number == name]
        )
        if not own:
            known = quote_some((headings or numbers).values(), 20)
            raise FileError(f"{flag} names {quote(name)}, but the columns are {known}")
        found += own
    return found
