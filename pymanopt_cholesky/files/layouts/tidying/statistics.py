"""The names of the statistics that are printed beside correlations."""

import re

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
_COVARIANCE = re.compile(r"[ck]ovar|^cov$")
_CORRELATION = re.compile(r"[ck]orr[eé]l|pearson|spearman|kendall|^(corr?|r|rho|tau)$")


def is_descriptive(heading: str) -> bool:
    """Say whether a heading names a mean, a deviation or the like."""
    return bool(_DESCRIPTIVE.fullmatch(heading.strip().lower()))


def is_auxiliary(heading: str) -> bool:
    """Say whether a heading names p-values, counts or the like."""
    return bool(_AUXILIARY.fullmatch(heading.lower())) or is_descriptive(heading)


def names_coefficient(heading: str, *, covariance: bool) -> bool:
    """Say whether a heading names covariances, or else correlations."""
    return bool((_COVARIANCE if covariance else _CORRELATION).search(heading.lower()))
